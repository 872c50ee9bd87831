import { SignJWT, type JWTPayload } from 'jose';

import type { Runtime } from '../registry/runtime.ts';

/** Signs a receipt or a checkpoint. RS256 gives the same bytes for the same payload, under one key. */
export async function signDocument({ catalog }: Runtime, typ: string, payload: JWTPayload): Promise<string> {
  const key = (await catalog.current()).signingKeys.find(({ alg }) => alg === 'RS256');
  if (!key) throw new Error('there is no RS256 signing key');
  return new SignJWT(payload).setProtectedHeader({ alg: 'RS256', kid: key.kid, typ }).sign(key);
}
