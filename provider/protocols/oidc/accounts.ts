import type { Account, AccountClaims, Configuration, KoaContextWithOIDC } from 'oidc-provider';

import type { UserRow } from '../../../adapters/postgres/users.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { policyOf } from '../../registry/clients/client-rules.ts';
import { subjectFor, userIdFor } from '../../registry/clients/subjects.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { claimsOf } from '../../registry/users/claims.ts';
import { findEnabledUser } from '../../registry/users/lookup.ts';
import { textOf } from '../ciba/parameters.ts';
import { checkIdTokenHint } from '../hint-validator/login-hint.ts';

export interface UserAccount extends Account {
  user: UserRow;
}

/**
 * OpenID Connect Core 5.4: the scopes' claims are for /userinfo. The ID token has them only if the access token is
 * for an API, and so does not open that, or if the client is set to get them there.
 */
function released({ oidc }: KoaContextWithOIDC, user: UserRow, use: string, named: object): AccountClaims {
  const all = claimsOf(user);
  if (use !== 'id_token' || oidc.entities.AccessToken?.aud || policyOf(oidc.client).claimsInIdToken)
    return all;
  return {
    ...Object.fromEntries(Object.entries(all).filter(([name]) => Object.hasOwn(named, name))),
    sub: all.sub,
  };
}

export function accounts(runtime: Runtime, { scopes }: Catalog): Configuration {
  const claimsByScope = Object.fromEntries([...scopes].map(([name, { claims }]) => [name, [...claims]]));
  return {
    scopes: [...scopes.keys()],
    // Listed under openid, these three are in every ID token instead of only when asked for.
    claims: { ...claimsByScope, openid: ['sub', 'auth_time', 'acr', 'amr'], sid: null },

    // `claims` below decides this for each client.
    conformIdTokenClaims: false,

    subjectTypes: ['public', 'pairwise'],
    pairwiseIdentifier: (_ctx, userId, client) => subjectFor(runtime, policyOf(client), userId),

    // Called at every step, so a user who is disabled or deleted gets no further.
    async findAccount(ctx, id): Promise<UserAccount | undefined> {
      const hint =
        ctx.oidc.route === 'backchannel_authentication' && textOf(ctx.oidc.params, 'id_token_hint');
      if (hint) checkIdTokenHint(runtime.rules, hint);
      const userId = hint ? await userIdFor(runtime, policyOf(ctx.oidc.client), id) : id;
      const user = userId === undefined ? undefined : await findEnabledUser(runtime, userId);
      return (
        user && { accountId: user.id, user, claims: (use, _scope, named) => released(ctx, user, use, named) }
      );
    },
  };
}
