import { decodeJwt, decodeProtectedHeader } from 'jose';
import { errors } from 'oidc-provider';
import { z } from 'zod';

import { epochSeconds } from '../../adapters/oidc/model.ts';
import { userIdNamedBy } from '../accounts/lookup.ts';
import { withoutSlash } from '../issuer.ts';
import type { Rules, Runtime } from '../runtime.ts';

/** RFC 9493 3.2.3. */
const issSub = z.object({ format: z.literal('iss_sub'), iss: z.string(), sub: z.string().min(1) });

function subjectOf(json: string, issuer: string): string {
  let identifier: z.output<typeof issSub>;
  try {
    identifier = issSub.parse(JSON.parse(json));
  } catch {
    throw new errors.InvalidRequest('a JSON login_hint must be an object with format iss_sub, iss and sub');
  }
  // Some SDKs build `iss` from a domain and always add the slash.
  if (withoutSlash(identifier.iss) !== withoutSlash(issuer)) {
    throw new errors.UnknownUserId(`the iss in the login_hint must be ${issuer}`);
  }
  return identifier.sub;
}

/** The id of the user that a `login_hint` names, if any. */
export async function resolveLoginHint(runtime: Runtime, hint: string): Promise<string | undefined> {
  return hint.trimStart().startsWith('{')
    ? subjectOf(hint, runtime.rules.issuer)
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
