export interface Credentials {
  id: string;
  secret: string;
}

/** An id such as `urn:app:1` has colons of its own. Each is one more client to look for. */
const MOST_COLONS = 8;

function textIn(authorization: string): string {
  const [, encoded = ''] = /^Basic +(\S+)$/i.exec(authorization) ?? [];
  return Buffer.from(encoded, 'base64').toString();
}

function formDecoded(part: string): string | undefined {
  try {
    return decodeURIComponent(part.replaceAll('+', ' '));
  } catch {
    return undefined;
  }
}

/** RFC 6749 2.3.1: both parts are form-encoded. Undefined for any other header. */
export function basicCredentials(authorization: string): Credentials | undefined {
  const [id, secret] = /^([^:]*):(.*)$/s.exec(textIn(authorization))?.slice(1).map(formDecoded) ?? [];
  return id === undefined || secret === undefined ? undefined : { id, secret };
}

/** All that the header could mean if either part was sent as it is, as `curl -u` does. The standard's comes first. */
export function basicReadings(authorization: string): Credentials[] {
  const text = textIn(authorization);
  const spellings = (part: string): string[] => [...new Set([formDecoded(part) ?? part, part])];
  return [...text.matchAll(/:/g)]
    .slice(0, MOST_COLONS)
    .flatMap(({ index }) =>
      spellings(text.slice(0, index)).flatMap((id) =>
        spellings(text.slice(index + 1)).map((secret) => ({ id, secret })),
      ),
    );
}

export function basicHeader({ id, secret }: Credentials): string {
  return `Basic ${btoa(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`)}`;
}
