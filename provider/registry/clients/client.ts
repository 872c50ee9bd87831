import { z } from 'zod';

import type { ClientMetadata } from '../../../adapters/postgres/clients.ts';
import { chosenId, displayName, setOf, webUrl, word } from '../../input/fields.ts';
import { withoutNulls } from '../../input/json.ts';
import { keySet } from '../../input/key-set.ts';
import { parse } from '../../input/parse.ts';
import { invalidField } from '../../refusal.ts';
import { SIGNING_ALGORITHMS } from '../keys/signing-keys.ts';
import { ASYMMETRIC_ALGORITHMS, CONTENT_ENCRYPTIONS, KEY_ENCRYPTIONS } from './algorithms.ts';
import { AUTH_METHODS } from './auth-methods.ts';
import { checkFapiClient, FAPI_CIBA, fapiDefaults } from './fapi.ts';

export const CIBA_GRANT = 'urn:openid:params:grant-type:ciba';

export const GRANT_TYPES = [CIBA_GRANT, 'refresh_token', 'client_credentials', 'authorization_code'] as const;

/** The most seconds for which a long poll is held. */
export const LONGEST_WAIT = 25;

const DEFAULT_LIFETIME = 300;
const DEFAULT_MAX_LIFETIME = 3600;

const lifetime = z
  .int()
  .min(1)
  .max(72 * 3600);

export const scopeList = z
  .string()
  .max(8192)
  .regex(/^[!-~]+( [!-~]+)*$/, 'must be a space-separated list of scopes');

const certificateName = z.string().min(1).max(1024);

// Unknown fields are refused, not ignored: a client must not seem to have a protection that it lacks.
export const clientSchema = z
  .strictObject({
    client_id: chosenId,
    client_secret: z.string().regex(/^[ -~]{16,512}$/, 'must be 16 to 512 ASCII characters'),
    disabled: z.boolean(),

    client_name: displayName,
    client_uri: webUrl,
    logo_uri: webUrl,
    policy_uri: webUrl,
    tos_uri: webUrl,
    initiate_login_uri: webUrl,
    contacts: setOf(z.string().max(255)),
    software_id: displayName,
    software_version: displayName,
    application_type: z.enum(['web', 'native']),

    profile: z.literal(FAPI_CIBA),
    // A client with none can only introspect, as an API does.
    grant_types: setOf(z.enum(GRANT_TYPES)).refine(
      (types) => types.join() !== 'refresh_token',
      'must have a grant type other than refresh_token',
    ),
    rotate_refresh_tokens: z.boolean(),
    claims_in_id_token: z.boolean(),
    response_types: setOf(z.enum(['code'])),
    redirect_uris: setOf(z.string().max(2048)),
    post_logout_redirect_uris: setOf(z.string().max(2048)),
    require_pushed_authorization_requests: z.boolean(),
    require_pkce: z.boolean(),
    scope: scopeList,
    resources: setOf(word),
    default_resource: word,
    authorization_details_types: setOf(word),
    require_passkey: z.boolean(),
    subject_type: z.enum(['public', 'pairwise']),
    sector_identifier_uri: webUrl,

    token_endpoint_auth_method: z.enum(AUTH_METHODS, {
      error: `must be one of: ${AUTH_METHODS.join(', ')} (public clients are refused)`,
    }),
    token_endpoint_auth_signing_alg: z.string(),
    jwks: keySet,
    jwks_uri: webUrl,
    tls_client_auth_subject_dn: certificateName.regex(
      /=/,
      'must be a distinguished name, such as CN=till,O=Example',
    ),
    tls_client_auth_san_dns: word,
    tls_client_auth_san_uri: certificateName,
    tls_client_auth_san_ip: z.union([z.ipv4(), z.ipv6()], 'must be an IP address'),
    tls_client_auth_san_email: word,
    tls_client_certificate_bound_access_tokens: z.boolean(),
    dpop_bound_access_tokens: z.boolean(),

    require_signed_request_object: z.boolean(),
    request_object_signing_alg: z.enum(ASYMMETRIC_ALGORITHMS),
    backchannel_authentication_request_signing_alg: z.enum(ASYMMETRIC_ALGORITHMS),

    id_token_signed_response_alg: z.enum(SIGNING_ALGORITHMS),
    userinfo_signed_response_alg: z.enum(SIGNING_ALGORITHMS).nullable(),
    id_token_encrypted_response_alg: z.enum(KEY_ENCRYPTIONS),
    id_token_encrypted_response_enc: z.enum(CONTENT_ENCRYPTIONS),
    userinfo_encrypted_response_alg: z.enum(KEY_ENCRYPTIONS),
    userinfo_encrypted_response_enc: z.enum(CONTENT_ENCRYPTIONS),
    default_acr_values: setOf(word),
    require_auth_time: z.boolean(),
    default_max_age: z.int().min(0),

    backchannel_token_delivery_mode: z.enum(['poll', 'ping']),
    backchannel_client_notification_endpoint: webUrl,
    backchannel_user_code_parameter: z.boolean(),
    number_matching: z.boolean(),
    long_poll_seconds: z.int().min(0).max(LONGEST_WAIT),
    slow_down_limit: z.int().min(1).max(100),
    request_lifetime: lifetime,
    max_request_lifetime: lifetime,
  })
  .partial();

export const CLIENT_FIELDS = Object.keys(clientSchema.shape);

type Given = Omit<z.output<typeof clientSchema>, 'client_id' | 'client_secret' | 'disabled'>;

function backchannelDefaults(given: Given): Partial<ClientMetadata> {
  const max = given.max_request_lifetime ?? Math.max(DEFAULT_MAX_LIFETIME, given.request_lifetime ?? 0);
  const usual = given.request_lifetime ?? Math.min(DEFAULT_LIFETIME, max);
  if (usual > max)
    throw invalidField('request_lifetime', `must not exceed max_request_lifetime, which is ${max}`);
  if (given.scope !== undefined && !given.scope.split(' ').includes('openid')) {
    throw invalidField('scope', 'must include openid, which every CIBA request has to ask for');
  }
  return {
    backchannel_token_delivery_mode: given.backchannel_client_notification_endpoint ? 'ping' : 'poll',
    request_lifetime: usual,
    max_request_lifetime: max,
  };
}

function withDefaults(given: Given): ClientMetadata {
  const grant_types = given.grant_types ?? [
    CIBA_GRANT,
    'refresh_token',
    ...(given.redirect_uris?.length ? ['authorization_code'] : []),
  ];
  const response_types = grant_types.includes('authorization_code') ? ['code'] : [];
  // The library would settle a mismatch by quietly adding or dropping the grant.
  if (given.response_types && given.response_types.length !== response_types.length) {
    throw invalidField(
      'response_types',
      'must hold code if, and only if, grant_types holds authorization_code',
    );
  }
  return {
    grant_types,
    response_types,
    redirect_uris: [],
    token_endpoint_auth_method: 'client_secret_basic',
    id_token_signed_response_alg: 'RS256',
    userinfo_signed_response_alg: 'RS256',
    ...(grant_types.includes(CIBA_GRANT) && backchannelDefaults(given)),
    ...(given.profile && fapiDefaults(given)),
    ...given,
  };
}

export interface ClientInput {
  id: string | undefined;
  secret: string | undefined;
  disabled: boolean;
  metadata: ClientMetadata;
}

/** A whole client as an admin gave it. What was left out gets the default that fits its grant types. */
export function parseClient(body: unknown): ClientInput {
  // For userinfo, null is itself a choice: plain JSON.
  const fields = withoutNulls(body, 'userinfo_signed_response_alg');
  const { client_id, client_secret, disabled = false, ...given } = parse(clientSchema, fields);
  const metadata = withDefaults(given);
  if (given.profile) checkFapiClient(metadata);
  return { id: client_id, secret: client_secret, disabled, metadata };
}
