import { decodeJwt } from 'jose';
import { errors, type Configuration, type KoaContextWithOIDC, type Provider } from 'oidc-provider';

import { handleOfToken } from '../../../adapters/oidc/token-handle.ts';
import { tokenModel } from '../../../adapters/oidc/token-model.ts';
import { resourceWithAudience, type Catalog } from '../../registry/catalog/catalog.ts';
import type { Runtime } from '../../registry/runtime.ts';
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
    allowedPolicy(_ctx, { clientId }, token) {
      const audience = token.kind === 'RefreshToken' ? undefined : token.aud;
      if (audience === undefined) return token.clientId === clientId;
      const resource = resourceWithAudience(catalog, String(audience));
      return (
        resource !== undefined &&
        (token.clientId === clientId || resource.introspection_clients.includes(clientId))
      );
    },
  };
}

export const revocation: Features['revocation'] = {
  enabled: true,
  allowedPolicy(_ctx, { clientId }, token) {
    if (token.clientId !== clientId)
      throw new errors.InvalidRequest('a client can revoke only its own tokens');
    return true;
  },
};
