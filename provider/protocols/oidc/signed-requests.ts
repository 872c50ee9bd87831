import { errors, type KoaContextWithOIDC } from 'oidc-provider';

import { sha256 } from '../../../adapters/crypto/bearer-values.ts';
import { epochSeconds } from '../../../adapters/oidc/model.ts';
import { useOnce } from '../../../adapters/postgres/counters.ts';
import { parseExactJson } from '../../input/exact-json.ts';
import type { Json } from '../../input/json.ts';
import { textOf } from '../../input/parameters.ts';
import { Refusal } from '../../refusal.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import { FAPI_CIBA } from '../../registry/clients/client.ts';
import { fapiFaultIn } from '../../registry/clients/fapi.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { CLOCK_TOLERANCE, SIGNED_LIFETIME } from './client-authentication.ts';

// What the library leaves unchecked in a request object whose signature and claims it has verified.

const TEXT_PARAMETERS = [
  ...[
    'scope',
    'login_hint',
    'login_hint_token',
    'id_token_hint',
    'binding_message',
    'user_code',
    'acr_values',
  ],
  ...['client_notification_token', 'nonce', 'dpop_jkt', 'callInitiator'],
];
const OTHER_PARAMETERS = [
  'requested_expiry',
  'resource',
  'authorization_details',
  'claims',
  'request_context',
  'max_age',
];

function requestObjectIn({ oidc, query }: KoaContextWithOIDC): string | undefined {
  return textOf(oidc.route === 'authorization' ? query : oidc.body, 'request');
}

const parsed = new WeakMap<KoaContextWithOIDC, Json>();

/** The parameters as the client wrote them. The library drops some, and turns objects into "[object Object]". */
export function sentParameters(ctx: KoaContextWithOIDC): Json {
  const jwt = requestObjectIn(ctx);
  if (jwt === undefined) return ctx.oidc.route === 'authorization' ? ctx.query : (ctx.oidc.body ?? {});
  try {
    const claims =
      parsed.get(ctx) ??
      (parseExactJson(
        Buffer.from(jwt.split('.')[1] ?? '', 'base64url').toString(),
        'request object',
      ) as Json);
    parsed.set(ctx, claims);
    return claims;
  } catch (error) {
    throw error instanceof Refusal ? new errors.InvalidRequestObject(error.message) : error;
  }
}

export async function checkSignedRequest({ db }: Runtime, ctx: KoaContextWithOIDC): Promise<void> {
  const client = clientRulesOf(ctx.oidc.client);
  const jwt = requestObjectIn(ctx);
  if (jwt === undefined) {
    if (client.fapi) throw new errors.InvalidRequest(`a ${FAPI_CIBA} client must send a signed request`);
    return;
  }

  // CIBA Core 7.1.1. Dropping them in silence would let the client believe that they had counted.
  const outside =
    ctx.oidc.route === 'backchannel_authentication' &&
    [...TEXT_PARAMETERS, ...OTHER_PARAMETERS].find((name) => ctx.oidc.body?.[name]);
  if (outside) throw new errors.InvalidRequest(`${outside} must be inside the signed request, not beside it`);

  const claims = sentParameters(ctx);
  const { jti, exp } = claims;
  const notText = [...TEXT_PARAMETERS, 'jti'].find(
    (name) => name in claims && typeof claims[name] !== 'string',
  );
  const lifetime = Number(exp) - epochSeconds() + CLOCK_TOLERANCE;
  const fault =
    fapiFaultIn(client, 'request object', jwt) ??
    (notText && `${notText} in the request object must be a string`) ??
    (lifetime <= SIGNED_LIFETIME + 2 * CLOCK_TOLERANCE
      ? undefined
      : `the request object must expire within ${SIGNED_LIFETIME} s`);
  if (fault) throw new errors.InvalidRequestObject(fault);

  // Only now: recorded before the signature was verified, a `jti` could be used up by anyone.
  const key = `request-object:${sha256(JSON.stringify([client.id, jti]))}`;
  if (jti !== undefined && !(await useOnce(db, key, Math.max(lifetime, 0) + 60))) {
    throw new errors.InvalidRequestObject('the jti of this request object has already been used');
  }
}
