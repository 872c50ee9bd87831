import type { ClientMetadata } from '../../../adapters/postgres/clients.ts';
import type { Allowance } from '../../../adapters/postgres/registrations.ts';
import { isObject, withoutNulls, type Json } from '../../input/json.ts';
import { invalidField } from '../../refusal.ts';
import { CIBA_GRANT, CLIENT_FIELDS } from '../../registry/clients/client.ts';
import { parseClient, type ClientInput } from '../../registry/clients/parse-client.ts';
import { isPublic } from '../../registry/clients/public-client.ts';
import { namesIn } from '../references.ts';

/** Only an admin sets these. A client's own update leaves them as they are, like any field that an admin changed. */
const ADMINS_FIELDS = [
  ...['profile', 'require_passkey', 'require_pkce', 'number_matching', 'rotate_refresh_tokens'],
  ...['request_lifetime', 'max_request_lifetime', 'slow_down_limit', 'refresh_without_prompt'],
];
const SERVERS_FIELDS = ['client_id', 'client_secret', 'disabled'];
const LIMITED = ['grant_types', 'scope', 'resources', 'authorization_details_types'] as const;

const pick = (from: Json, keep: (field: string) => boolean): Json =>
  Object.fromEntries(Object.entries(from).filter(([field]) => keep(field)));

/**
 * CIBA Core 4 has the provider make sure that the client controls its notification endpoint. Either the admin
 * vouched for the host, or the keys without which the client gets no ping are published there.
 */
function checkNotificationHost({ notification_hosts }: Allowance, metadata: ClientMetadata): void {
  const {
    backchannel_client_notification_endpoint: endpoint,
    jwks_uri,
    token_endpoint_auth_method: method,
  } = metadata;
  if (endpoint === undefined) return;
  const { host } = new URL(endpoint);
  const provesKeys = method === 'private_key_jwt' || method === 'self_signed_tls_client_auth';
  if (
    notification_hosts.includes(host) ||
    (provesKeys && typeof jwks_uri === 'string' && new URL(jwks_uri).host === host)
  )
    return;
  throw invalidField(
    'backchannel_client_notification_endpoint',
    'must be on a host that the initial access token lists, or on the host of the jwks_uri by which the client authenticates',
  );
}

/** A client as it describes itself (RFC 7591 2), with the specification's defaults, held to what was allowed. */
export function selfDescribed(
  allowance: Allowance,
  body: unknown,
  before?: ClientMetadata,
  pinned: string[] = [],
): ClientInput {
  if (!isObject(body)) throw invalidField('body', 'must be a JSON object');
  // Metadata that is not understood is ignored. The answer shows what was registered.
  const given = pick(
    withoutNulls(body) as Json,
    (field) => CLIENT_FIELDS.includes(field) && ![...ADMINS_FIELDS, ...SERVERS_FIELDS].includes(field),
  );
  const { scope, resources, authorization_details_types, profile, require_passkey, number_matching } =
    allowance;

  const input = parseClient({
    grant_types: ['authorization_code'],
    userinfo_signed_response_alg: null,
    scope,
    resources,
    authorization_details_types,
    ...given,
    ...pick(before ?? {}, (field) => ADMINS_FIELDS.includes(field)),
    ...(require_passkey && { require_passkey }),
    ...(number_matching && { number_matching }),
    ...Object.fromEntries(pinned.map((field) => [field, before?.[field] ?? null])),
    ...(profile && { profile }),
  });

  const { metadata } = input;
  if (isPublic(metadata) && !pinned.includes('token_endpoint_auth_method'))
    throw invalidField(
      'token_endpoint_auth_method',
      'cannot be none: only an admin registers a public client',
    );
  for (const field of LIMITED.filter((name) => !pinned.includes(name))) {
    const beyond = namesIn(metadata, field).find((name) => !namesIn({ ...allowance }, field).includes(name));
    if (beyond !== undefined)
      throw invalidField(field, `names ${beyond}, which the initial access token does not allow`);
  }
  if (metadata.grant_types.includes(CIBA_GRANT) && !given.backchannel_token_delivery_mode) {
    throw invalidField('backchannel_token_delivery_mode', 'is required with the CIBA grant');
  }
  if (!pinned.includes('backchannel_client_notification_endpoint'))
    checkNotificationHost(allowance, metadata);
  return input;
}
