import { SignJWT, type JSONWebKeySet, type JWTPayload } from 'jose';

import { allSigningKeys } from '../../adapters/postgres/signing-keys.ts';
import type { Runtime } from '../registry/runtime.ts';

/** Signs a receipt or a checkpoint. RS256 gives the same bytes for the same payload, under one key. */
export async function signDocument({ catalog }: Runtime, typ: string, payload: JWTPayload): Promise<string> {
  const key = (await catalog.current()).signingKeys.find(({ alg }) => alg === 'RS256');
  if (!key) throw new Error('there is no RS256 signing key');
  return new SignJWT(payload).setProtectedHeader({ alg: 'RS256', kid: key.kid, typ }).sign(key);
}

/** Retired keys included: receipts and checkpoints are checked against these for good. */
export async function keyHistory({ db }: Runtime): Promise<JSONWebKeySet> {
  return { keys: (await allSigningKeys(db)).map(({ public_jwk }) => public_jwk) };
}
