import { decodeJwt, decodeProtectedHeader } from 'jose';
import { errors } from 'oidc-provider';

import { epochSeconds } from '../../../adapters/oidc/model.ts';
import type { ClientPolicy } from '../../registry/clients/client-rules.ts';
import type { Rules, Runtime } from '../../registry/runtime.ts';
import { userIdNamedBy } from '../../registry/users/lookup.ts';
import { resolveSubject } from './subject-identifiers.ts';

function parsedOrNothing(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/** The id of the user that a `login_hint` names, if any. */
export function resolveLoginHint(
  runtime: Runtime,
  client: ClientPolicy,
  hint: string,
): Promise<string | undefined> {
  return hint.trimStart().startsWith('{')
    ? resolveSubject(runtime, { client }, parsedOrNothing(hint), 'a JSON login_hint')
    : userIdNamedBy(runtime, hint);
}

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
