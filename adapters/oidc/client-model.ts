import { compactVerify } from 'jose';
import { Provider, type Adapter, type AdapterPayload } from 'oidc-provider';

import { sameSecret } from '../crypto/bearer-values.ts';
import type { Sealer } from '../crypto/sealer.ts';
import { cachedClient } from '../postgres/client-cache.ts';
import type { ClientFields, ClientMetadata } from '../postgres/clients.ts';
import type { Sql } from '../postgres/database.ts';
import type { WakeUps } from '../wake-ups.ts';
import { basicCredentials } from './basic-credentials.ts';
import { modelAdapter } from './model.ts';

const place = (clientId: string): string => `client secret ${clientId}`;

/** Sealed, not hashed: `client_secret_jwt` needs the secret itself as its key. */
export function sealClientSecret(sealer: Sealer, clientId: string, secret: string): string {
  return sealer.seal(place(clientId), secret);
}

/** The library allows private schemes, and any port on loopback (RFC 8252 7), only to what it calls native. */
function applicationTypeOf(metadata: ClientMetadata): unknown {
  const { application_type, token_endpoint_auth_method, redirect_uris, post_logout_redirect_uris } = metadata;
  if (application_type !== undefined || token_endpoint_auth_method !== 'none') return application_type;
  const uris = [redirect_uris, post_logout_redirect_uris ?? []].flat();
  return uris.every((uri) => URL.parse(String(uri))?.protocol === 'https:') ? 'web' : 'native';
}

/**
 * A stored client in the form that oidc-provider reads. Its scopes, detail types and acr values go under other names: the
 * library knows nothing of APIs' scopes, and would refuse to load a client that lists a deleted one.
 */
export function libraryMetadata(
  sealer: Sealer,
  client: ClientFields,
): AdapterPayload & { client_id: string } {
  const { scope, authorization_details_types, default_acr_values, ...standard } = client.metadata;
  const metadata = {
    ...standard,
    application_type: applicationTypeOf(client.metadata),
    allowed_scope: scope,
    allowed_detail_types: authorization_details_types,
    usual_acr_values: default_acr_values,
  };
  return {
    ...Object.fromEntries(Object.entries(metadata).filter(([, value]) => value != null)),
    client_id: client.id,
    ...(client.self_registered && { self_registered: true }),
    ...(client.secret_sealed && { client_secret: sealer.open(place(client.id), client.secret_sealed) }),
  };
}

const opened = new WeakMap<ClientFields, ReturnType<typeof libraryMetadata>>();

/** The same, worked out once for a cached row. */
export function metadataOf(sealer: Sealer, client: ClientFields): ReturnType<typeof libraryMetadata> {
  const metadata = opened.get(client) ?? libraryMetadata(sealer, client);
  opened.set(client, metadata);
  return metadata;
}

/** Whether the request that is being answered authenticates with this secret. */
async function isPresented(secret: string): Promise<boolean> {
  const { ctx } = Provider;
  const { client_secret, client_assertion } = ctx?.oidc.body ?? {};
  if (typeof client_assertion === 'string')
    return compactVerify(client_assertion, Buffer.from(secret)).then(
      () => true,
      () => false,
    );
  const presented = client_secret ?? basicCredentials(ctx?.get('Authorization') ?? '')?.secret;
  return typeof presented === 'string' && sameSecret(presented, secret);
}

/** The secret before the present one, for as long as the two overlap. */
export function previousSecretOf(sealer: Sealer, client: ClientFields): string | undefined {
  const { previous_secret_sealed: previous, previous_secret_expires_at: until } = client;
  return previous !== null && until !== null && until > new Date()
    ? sealer.open(place(client.id), previous)
    : undefined;
}

/** The library knows one secret for a client. During an overlap it is given the old one if that is what was sent. */
async function withSecretInUse(sealer: Sealer, client: ClientFields): Promise<ClientFields> {
  const previous = previousSecretOf(sealer, client);
  return previous !== undefined && (await isPresented(previous))
    ? { ...client, secret_sealed: client.previous_secret_sealed }
    : client;
}

/** Read-only: clients change through the registry, which validates and audits. A disabled one is not found. */
export function clientModel(
  stores: { db: Sql; volatile: WakeUps },
  sealer: Sealer,
  jwksMaxAge: number,
): Adapter {
  return modelAdapter('Client', {
    async find(id) {
      const client = await cachedClient(stores, id);
      if (!client || client.disabled) return undefined;
      // The library keeps a client's fetched keys for as long as its metadata stays the same, withdrawn or not.
      const key_period = client.metadata.jwks_uri && Math.floor(Date.now() / 1000 / jwksMaxAge);
      return { ...metadataOf(sealer, await withSecretInUse(sealer, client)), key_period };
    },
  });
}
