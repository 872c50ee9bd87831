import { errors, type KoaContextWithOIDC, type Provider } from 'oidc-provider';

import { stageWrites } from '../../adapters/oidc/staged-writes.ts';
import { audit } from '../../adapters/postgres/audit-events.ts';
import { transaction } from '../../adapters/postgres/database.ts';
import { textOf } from '../ciba/parameters.ts';
import { holdParties } from '../requests/life-cycle.ts';
import type { Runtime } from '../runtime.ts';

/**
 * Commits all that the library wrote for one answer together, once the answer is built and before it is sent.
 * An answer that fails uses nothing up, and a poll that loses the race has its tokens thrown away unstored.
 */
export function useSingleCommit(provider: Provider, { db }: Runtime): void {
  provider.use(async (ctx, next) => {
    const writes = await stageWrites(next);
    if (writes.length === 0 || ctx.status >= 400) return;

    const { client, account, params, entities } = (ctx as KoaContextWithOIDC).oidc;
    if (!client) throw new Error('the library wrote tokens for no client');

    // An admin may have narrowed the client's scope since the user approved.
    const allowed = client.scope?.split(' ');
    const barred = entities.Grant?.getOIDCScope()
      .split(' ')
      .find((scope) => allowed && !allowed.includes(scope));
    if (barred) throw new errors.InvalidGrant(`the client is no longer allowed the scope ${barred}`);

    await transaction(db, async (tx) => {
      if (!(await holdParties(tx, client.clientId, account?.accountId))) {
        throw new errors.InvalidGrant('grant not found');
      }
      for (const write of writes) await write(tx);
      await audit(tx, {
        type: 'tokens.issued',
        actor: `client:${client.clientId}`,
        client_id: client.clientId,
        user_id: account?.accountId,
        detail: {
          grant_type: textOf(params, 'grant_type'),
          grant_id: entities.Grant?.jti,
          scope: (entities.AccessToken ?? entities.ClientCredentials)?.scope,
        },
      });
    });
  });
}
