import type { AccountClaims, Configuration, KoaContextWithOIDC } from 'oidc-provider';

import type { UserRow } from '../../../adapters/postgres/users.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import { claimsOf } from '../../registry/users/claims.ts';

/** Which claims each scope releases. */
export function scopeClaims({ scopes }: Catalog): Configuration {
  const claimsByScope = Object.fromEntries([...scopes].map(([name, { claims }]) => [name, [...claims]]));
  return {
    scopes: [...scopes.keys()],
    // Listed under openid, these three are in every ID token instead of only when asked for.
    claims: { ...claimsByScope, openid: ['sub', 'auth_time', 'acr', 'amr'], sid: null },

    // `releasedClaims` decides this for each client.
    conformIdTokenClaims: false,
  };
}

/**
 * OpenID Connect Core 5.4: the scopes' claims are for /userinfo. The ID token has them only if the access token is
 * for an API, and so does not open that, or if the client is set to get them there.
 */
export function releasedClaims(
  { oidc }: KoaContextWithOIDC,
  user: UserRow,
  use: string,
  named: object,
): AccountClaims {
  const all = claimsOf(user);
  if (use !== 'id_token' || oidc.entities.AccessToken?.aud || clientRulesOf(oidc.client).claimsInIdToken)
    return all;
  return {
    ...Object.fromEntries(Object.entries(all).filter(([name]) => Object.hasOwn(named, name))),
    sub: all.sub,
  };
}
