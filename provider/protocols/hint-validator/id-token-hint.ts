import { decodeJwt, decodeProtectedHeader } from 'jose';
import { errors } from 'oidc-provider';

import { epochSeconds } from '../../../adapters/oidc/model.ts';
import type { Rules } from '../../services.ts';

/**
 * What the library leaves unchecked in an `id_token_hint` whose signature, issuer and audience it has verified.
 * A userinfo JWT has the same three, but only an ID token has `auth_time`.
 */
export function checkIdTokenHint({ idTokenHintMaxAge }: Rules, jwt: string): void {
  const { auth_time, exp = 0 } = decodeJwt(jwt);
  if (decodeProtectedHeader(jwt).typ !== undefined || typeof auth_time !== 'number') {
    throw new errors.InvalidRequest('id_token_hint must be an ID token');
  }
  if (epochSeconds() >= exp + idTokenHintMaxAge) {
    throw new errors.InvalidRequest(`id_token_hint expired more than ${idTokenHintMaxAge} s ago`);
  }
}
