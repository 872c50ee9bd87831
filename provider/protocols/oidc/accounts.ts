import { decodeJwt } from 'jose';
import type { Account, Configuration } from 'oidc-provider';

import type { UserRow } from '../../../adapters/postgres/users.ts';
import { textOf } from '../../input/parameters.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import { subjectFor, userIdFor } from '../../registry/clients/subjects.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { findEnabledUser, namesDeletedUser } from '../../registry/users/lookup.ts';
import { checkIdTokenHint } from '../hint-validator/id-token-hint.ts';
import { releasedClaims } from '../userinfo/claims.ts';

export interface UserAccount extends Account {
  user: UserRow;
}

export function accounts(runtime: Runtime, catalog: Catalog): Configuration {
  return {
    subjectTypes: ['public', 'pairwise'],
    pairwiseIdentifier: (_ctx, userId, client) => subjectFor(runtime, clientRulesOf(client), userId),

    // Called at every step, so a user who is disabled or deleted gets no further.
    async findAccount(ctx, id): Promise<UserAccount | undefined> {
      const hint =
        ctx.oidc.route === 'backchannel_authentication' && textOf(ctx.oidc.params, 'id_token_hint');
      if (hint) checkIdTokenHint(runtime.rules, hint);
      const userId = hint ? await userIdFor(runtime, clientRulesOf(ctx.oidc.client), id) : id;
      if (userId === undefined) return undefined;
      const [user, ofDeletedUser] = await Promise.all([
        findEnabledUser(runtime, userId),
        hint && namesDeletedUser(runtime, userId, decodeJwt(hint).iat),
      ]);
      if (ofDeletedUser) return undefined;
      return (
        user && {
          accountId: user.id,
          user,
          claims: (use, _scope, named) => releasedClaims(catalog, ctx, user, use, named),
        }
      );
    },
  };
}
