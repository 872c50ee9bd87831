// A passkey in software, and the calls that the pages' script makes with one. It stands in for a person's phone.

import { generateKeyPairSync, hash, randomBytes, sign } from 'node:crypto';

interface Ceremony {
  create?: { challenge: string };
  get?: { challenge: string };
}

export type Decide = (requestId: string, decision: 'approve' | 'deny') => Promise<void>;

const hex = (text: string): Buffer => Buffer.from(text, 'hex');
const encoded = (...parts: Buffer[]): string => Buffer.concat(parts).toString('base64url');

/** Makes a passkey with an enrolment link, and gives a way to decide with it. */
export async function enrolPasskey(issuer: string, link: string): Promise<Decide> {
  const { origin, hostname } = new URL(issuer);
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const id = randomBytes(16);
  const clientData = (type: string, challenge: string): Buffer =>
    Buffer.from(JSON.stringify({ type, challenge, origin }));
  // WebAuthn 6.1: the host's hash, the flags, and a counter that stays at zero.
  const head = (flags: string): Buffer =>
    Buffer.concat([hash('sha256', hostname, 'buffer'), hex(`${flags}00000000`)]);

  function attestation(challenge: string): object {
    // In CBOR: {kty: OKP, alg: EdDSA, crv: Ed25519, x: …} and {fmt: "none", attStmt: {}, authData: …}.
    const key = [
      hex('a4010103272006215820'),
      Buffer.from(publicKey.export({ format: 'jwk' }).x ?? '', 'base64url'),
    ];
    const data = Buffer.concat([head('45'), Buffer.alloc(16), hex('0010'), id, ...key]);
    const start = hex('a363666d74646e6f6e656761747453746d74a068617574684461746158');
    const clientDataJSON = encoded(clientData('webauthn.create', challenge));
    return { clientDataJSON, attestationObject: encoded(start, Buffer.from([data.length]), data) };
  }

  function assertion(challenge: string): object {
    const [data, client] = [head('05'), clientData('webauthn.get', challenge)];
    const signature = sign(null, Buffer.concat([data, hash('sha256', client, 'buffer')]), privateKey);
    return {
      clientDataJSON: encoded(client),
      authenticatorData: encoded(data),
      signature: encoded(signature),
    };
  }

  let cookie = '';
  async function submit(url: URL, body = {}): Promise<void> {
    const headers = { origin, cookie, 'content-type': 'application/json' };
    const response = await fetch(url, { method: 'POST', headers, body: JSON.stringify(body) });
    if (!response.ok) throw new Error(`A page answered ${response.status}: ${await response.text()}`);
    cookie ||= response.headers
      .getSetCookie()
      .map((line) => line.split(';')[0])
      .join('; ');

    const { create, get } = (await response.json()) as Ceremony;
    if (create)
      await submit(url, { attestation: { id: encoded(id), response: attestation(create.challenge) } });
    if (get) await submit(url, { assertion: { id: encoded(id), response: assertion(get.challenge) } });
  }

  await submit(new URL(link));
  return (requestId, decision) => submit(new URL(`approvals/${requestId}/${decision}`, issuer));
}
