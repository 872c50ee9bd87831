import type { JSONWebKeySet } from 'jose';

/** Whether a JWT was signed by a key that an admin withdrew. The key history marks those as OpenID Federation does. */
export function isRevoked({ keys }: JSONWebKeySet, { kid }: { kid?: string }): boolean {
  return keys.some((key) => 'revoked' in key && (kid === undefined || key.kid === kid));
}
