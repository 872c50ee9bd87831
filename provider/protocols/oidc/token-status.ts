import { decodeJwt } from 'jose';
import { errors, type Configuration, type KoaContextWithOIDC, type Provider } from 'oidc-provider';

import { handleOfToken } from '../../../adapters/oidc/token-handle.ts';
import { tokenModel } from '../../../adapters/oidc/token-model.ts';
import { resourceWithAudience, type Catalog } from '../../registry/catalog/catalog.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { faultOfClientToken } from './client-credentials.ts';
import { routeNameOf } from './library-internals.ts';

// Introspection (RFC 7662) and revocation (RFC 7009).

type Features = NonNullable<Configuration['features']>;

/** Goes inside the single commit, so that the record commits with the redemption. */
export function useJwtRecords(provider: Provider, { db, sealer }: Runtime): void {
  provider.use(async (koaCtx, next) => {
    const ctx = koaCtx as KoaContextWithOIDC;
    await next();
    if (ctx.status !== 200 || routeNameOf(ctx) !== 'token') return;
    const { AccessToken: forUser, ClientCredentials: forClient } = ctx.oidc.entities;
    const token = forUser ?? forClient;
    if (token?.resourceServer?.accessTokenFormat !== 'jwt') return;

    const { access_token } = ctx.body as { access_token: string };
    const { iat = 0, exp = 0 } = decodeJwt(access_token);
    const { kind, clientId, aud, scope, jkt, extra, 'x5t#S256': x5t } = token;
    const ofUser = forUser && { accountId: forUser.accountId, grantId: forUser.grantId, rar: forUser.rar };
    const payload = {
      kind,
      iat,
      exp,
      clientId,
      aud: String(aud),
      scope,
      jkt,
      extra,
      'x5t#S256': x5t,
      ...ofUser,
    };
    await tokenModel(kind, db, sealer).upsert(handleOfToken(access_token), payload, exp - iat);
  });
}

export function introspection(catalog: Catalog): Features['introspection'] & { enabled: true } {
  return {
    enabled: true,
    // Anyone else is told that it is inactive. So is everyone, once its API is disabled.
    async allowedPolicy({ oidc: { provider } }, { clientId }, token) {
      const audience = token.kind === 'RefreshToken' ? undefined : token.aud;
      const resource = audience === undefined ? undefined : resourceWithAudience(catalog, String(audience));
      if (audience !== undefined && !resource) return false;
      if (token.clientId !== clientId && !resource?.introspection_clients.includes(clientId)) return false;
      if (token.kind !== 'ClientCredentials') return true;

      // It rests on no approval, so it is active for as long as the client could get the same again.
      const holder = await provider.Client.find(token.clientId ?? '');
      return (
        holder !== undefined &&
        !faultOfClientToken(catalog, clientRulesOf(holder), resource?.identifier, token)
      );
    },
  };
}

export const revocation: Features['revocation'] = {
  enabled: true,
  allowedPolicy(_ctx, client, token) {
    if (token.clientId === client.clientId) return true;
    // Anyone can call as a public client, and an error would tell them that the token is live.
    if (clientRulesOf(client).isPublic) return false;
    throw new errors.InvalidRequest('a client can revoke only its own tokens');
  },
};
