import { sha256 } from '../crypto/bearer-values.ts';

const HANDLE = /^jwt_[\w-]{43}$/;

/** The library neither stores nor looks up JWT access tokens. They are stored, and looked up, under this. */
export function handleOfToken(token: string): string {
  // A handle that is sent as a token is hashed again, or a token's hash would be as good as the token.
  return token.includes('.') || HANDLE.test(token) ? `jwt_${sha256(token)}` : token;
}
