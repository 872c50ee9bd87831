import { hash } from 'node:crypto';

import canonicalize from 'canonicalize';

/** SHA-256 of the canonical form (RFC 8785). */
export function canonicalHashOf(value: object): Buffer {
  return hash('sha256', canonicalize(value) ?? '', 'buffer');
}
