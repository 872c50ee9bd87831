const UNRESERVED = /^[\w.~-]$/;

/**
 * One spelling for all that RFC 3986 6.2.2 and 6.2.3 call the same URI: they differ in the case of the scheme, the
 * host or an escape, in a default port, in dot segments, or in an empty path against `/`. `/a` and `/a/` differ.
 */
export function normalUri(text: string): string {
  return (URL.parse(text)?.href ?? text).replace(/%[\da-f]{2}/gi, (escape) => {
    const character = String.fromCharCode(parseInt(escape.slice(1), 16));
    return UNRESERVED.test(character) ? character : escape.toUpperCase();
  });
}

/** Gives the one of `known` that a URI is a spelling of. Otherwise it stays as it is, as it does where two would fit. */
export function spellerFor(known: ReadonlySet<string>): (uri: string) => string {
  const byNormalForm = new Map<string, string | undefined>();
  for (const uri of known) {
    const normal = normalUri(uri);
    byNormalForm.set(normal, byNormalForm.has(normal) ? undefined : uri);
  }
  return (uri) => (known.has(uri) ? uri : (byNormalForm.get(normalUri(uri)) ?? uri));
}
