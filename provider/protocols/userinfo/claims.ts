import type { AccountClaims, Configuration, KoaContextWithOIDC } from 'oidc-provider';

import { grantReadIn } from '../../../adapters/oidc/grant-model.ts';
import type { UserRow } from '../../../adapters/postgres/users.ts';
import { namesInScope } from '../../approvals/policies/facts.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { STANDARD_SCOPES } from '../../registry/catalog/standard-scopes.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import { claimsOf } from '../../registry/users/claims.ts';
import { groupsClaim } from './groups.ts';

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

/** The library goes by what each scope releases now, which may be more than when the user approved it. */
function approvedClaims(catalog: Catalog, ctx: KoaContextWithOIDC, user: UserRow): AccountClaims {
  const { payload, grounds } = grantReadIn(ctx) ?? {};
  const approved = new Set([
    ...namesInScope(payload?.openid?.scope).flatMap((name) => STANDARD_SCOPES.get(name)?.claims ?? []),
    ...(payload?.openid?.claims ?? []),
    ...(grounds?.scope_claims ?? []),
  ]);
  const { sub, ...all } = claimsOf(user);
  if (payload && approved.has('groups'))
    all.groups = groupsClaim(catalog, clientRulesOf(ctx.oidc.client), payload, user);
  return { ...Object.fromEntries(Object.entries(all).filter(([name]) => approved.has(name))), sub };
}

/**
 * OpenID Connect Core 5.4: the scopes' claims are for /userinfo. The ID token has them only if the access token is
 * for an API, and so does not open that, or if the client is set to get them there.
 */
export function releasedClaims(
  catalog: Catalog,
  ctx: KoaContextWithOIDC,
  user: UserRow,
  use: string,
  named: object,
): AccountClaims {
  const { oidc } = ctx;
  const all = approvedClaims(catalog, ctx, user);
  if (use !== 'id_token' || oidc.entities.AccessToken?.aud || clientRulesOf(oidc.client).claimsInIdToken)
    return all;
  return {
    ...Object.fromEntries(Object.entries(all).filter(([name]) => Object.hasOwn(named, name))),
    sub: all.sub,
  };
}
