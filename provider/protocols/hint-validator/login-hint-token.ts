import {
  createLocalJWKSet,
  createRemoteJWKSet,
  customFetch,
  decodeJwt,
  errors as jose,
  jwtVerify,
} from 'jose';
import type { JSONWebKeySet, JWTPayload, JWTVerifyGetKey, JWTVerifyOptions } from 'jose';
import { errors, type Client } from 'oidc-provider';

import { messageOf } from '../../../adapters/errors.ts';
import { ASYMMETRIC_ALGORITHMS, FAPI_ALGORITHMS } from '../../registry/algorithms.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { HINT_ISSUERS } from '../../registry/catalog/hint-issuer.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { namesDeletedUser } from '../../registry/users/lookup.ts';
import { resolveSubject } from './subject-identifiers.ts';

const CLOCK_TOLERANCE = 15;

const keySets = new WeakMap<object, JWTVerifyGetKey>();

function keysOf(
  { outbound, rules }: Runtime,
  signer: object,
  jwks: unknown,
  uri: string | undefined,
): JWTVerifyGetKey {
  const maxAge = rules.jwksMaxAge * 1000;
  const keys =
    keySets.get(signer) ??
    (uri === undefined
      ? createLocalJWKSet((jwks ?? { keys: [] }) as JSONWebKeySet)
      : createRemoteJWKSet(new URL(uri), {
          cacheMaxAge: maxAge,
          cooldownDuration: maxAge / 2,
          [customFetch]: (url) => outbound.get(url),
        }));
  keySets.set(signer, keys);
  return keys;
}

/** A token without a `kid` may fit several keys. */
async function verify(token: string, keys: JWTVerifyGetKey, options: JWTVerifyOptions): Promise<JWTPayload> {
  try {
    return (await jwtVerify(token, keys, options)).payload;
  } catch (error) {
    if (!(error instanceof jose.JWKSMultipleMatchingKeys)) throw error;
    for await (const key of error) {
      try {
        return (await jwtVerify(token, key, options)).payload;
      } catch (fault) {
        if (!(fault instanceof jose.JWSSignatureVerificationFailed)) throw fault;
      }
    }
    throw new jose.JWSSignatureVerificationFailed();
  }
}

function refusalFor(error: unknown): Error {
  if (error instanceof jose.JWTExpired)
    return new errors.ExpiredLoginHintToken('the login_hint_token has expired');
  return new errors.InvalidRequest(
    `the login_hint_token is not valid: ${error instanceof jose.JOSEError ? messageOf(error) : 'its keys could not be loaded'}`,
  );
}

/** A JWT from the client, or from an issuer that an admin registered, whose `sub_id` names the user. */
export async function resolveHintToken(
  runtime: Runtime,
  catalog: Catalog,
  client: Client,
  token: string,
): Promise<string | undefined> {
  const clientRules = clientRulesOf(client);
  let claimed: JWTPayload;
  try {
    claimed = decodeJwt(token);
  } catch (error) {
    throw refusalFor(error);
  }

  const own = claimed.iss === clientRules.id;
  const issuer =
    own || typeof claimed.iss !== 'string' ? undefined : catalog.enabled(HINT_ISSUERS).get(claimed.iss);
  if (!own && (!issuer || issuer.clients?.includes(clientRules.id) === false)) {
    throw new errors.InvalidRequest(
      'the iss of the login_hint_token must be this client, or a hint issuer that is registered for it',
    );
  }

  const keys = issuer
    ? keysOf(runtime, issuer, issuer.jwks, issuer.jwks_uri)
    : keysOf(runtime, client, client.jwks, client.jwksUri);
  const payload = await verify(token, keys, {
    algorithms: [...(clientRules.fapi ? FAPI_ALGORITHMS : ASYMMETRIC_ALGORITHMS)],
    requiredClaims: ['exp'],
    clockTolerance: CLOCK_TOLERANCE,
    // Another issuer signs for other audiences too, so its tokens have to name us.
    audience: issuer || claimed.aud !== undefined ? runtime.rules.issuer : undefined,
  }).catch((error: unknown) => {
    throw refusalFor(error);
  });
  const userId = await resolveSubject(
    runtime,
    { client: clientRules, issuer },
    payload.sub_id,
    'the sub_id of the login_hint_token',
  );
  return userId !== undefined && (await namesDeletedUser(runtime, userId, payload.iat)) ? undefined : userId;
}
