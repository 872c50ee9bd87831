import type { Account, Configuration } from 'oidc-provider';

import type { UserRow } from '../../adapters/postgres/users.ts';
import { CLAIMS_BY_SCOPE, claimsOf } from '../accounts/claims.ts';
import { findEnabledUser } from '../accounts/lookup.ts';
import { checkIdTokenHint } from '../ciba/hints.ts';
import { textOf } from '../ciba/parameters.ts';
import type { Runtime } from '../runtime.ts';
import { SCOPES } from './scopes.ts';

export interface UserAccount extends Account {
  user: UserRow;
}

export function accounts(runtime: Runtime): Configuration {
  return {
    scopes: [...SCOPES],
    // Listed under openid, these three are in every ID token instead of only when asked for.
    claims: { openid: ['sub', 'auth_time', 'acr', 'amr'], sid: null, ...CLAIMS_BY_SCOPE },

    // Called at every step, so a user who is disabled or deleted gets no further.
    async findAccount(ctx, id): Promise<UserAccount | undefined> {
      const hint =
        ctx.oidc.route === 'backchannel_authentication' && textOf(ctx.oidc.params, 'id_token_hint');
      if (hint) checkIdTokenHint(runtime.rules, hint);
      const user = await findEnabledUser(runtime, id);
      return user && { accountId: user.id, user, claims: () => claimsOf(user) };
    },
  };
}
