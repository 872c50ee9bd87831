import { errors, type KoaContextWithOIDC, type Provider } from 'oidc-provider';

import { stageWrites } from '../../../adapters/oidc/staged-writes.ts';
import { audit } from '../../../adapters/postgres/audit-events.ts';
import {
  allOrFirstFailure,
  isForeignKeyViolation,
  transaction,
} from '../../../adapters/postgres/database.ts';
import { holdGrant } from '../../../adapters/postgres/grants.ts';
import { rememberSubject } from '../../../adapters/postgres/pairwise-subjects.ts';
import { namesInScope } from '../../approvals/policies/facts.ts';
import { shareLockAskerIfEnabled } from '../../approvals/requests/life-cycle.ts';
import { textOf } from '../../input/parameters.ts';
import { scopeNames, type Catalog } from '../../registry/catalog/catalog.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import { subjectFor } from '../../registry/clients/subjects.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { checkBeforeIssuing } from './check-before-issuing.ts';
import { routeNameOf } from './library-internals.ts';

/** A client's own token can hold any word as a scope. */
function definedScopesIn(catalog: Catalog, scope: string): string {
  const defined = scopeNames(catalog);
  return namesInScope(scope)
    .filter((name) => defined.has(name))
    .join(' ');
}

/**
 * Commits all that the library wrote for one answer together, once the answer is built and before it is sent.
 * An answer that fails uses nothing up, and a poll that loses the race has its tokens thrown away unstored.
 */
export function useSingleCommit(provider: Provider, runtime: Runtime, catalog: Catalog): void {
  provider.use(async (koaCtx, next) => {
    const ctx = koaCtx as KoaContextWithOIDC;
    const writes = await stageWrites(next);
    const issuesTokens = routeNameOf(ctx) === 'token';
    if (ctx.status >= 400 || writes.length === 0) return;

    const { client, account, params, entities } = ctx.oidc;
    if (!client) throw new Error('the library wrote tokens for no client');
    if (issuesTokens) checkBeforeIssuing(catalog, ctx);

    // Tokens that nobody is left to receive would only use up the approval.
    if (ctx.res.destroyed) throw new errors.InvalidRequest('the client closed the connection');

    await transaction(runtime.db, async (tx) => {
      await allOrFirstFailure([
        shareLockAskerIfEnabled(tx, { client_id: client.clientId, user_id: account?.accountId }).then(
          (held) => held || Promise.reject(new errors.InvalidGrant('grant not found')),
        ),
        entities.Grant && !entities.BackchannelAuthenticationRequest && holdGrant(tx, entities.Grant.jti),
        ...writes.map((write) => write(tx)),
      ]);
      if (!issuesTokens) return;

      const clientRules = clientRulesOf(client);
      if (account && clientRules.sector !== undefined) {
        await rememberSubject(
          tx,
          clientRules.sector,
          subjectFor(runtime, clientRules, account.accountId),
          account.accountId,
        );
      }
      const token = entities.AccessToken ?? entities.ClientCredentials;
      await audit(tx, {
        type: 'tokens.issued',
        actor: `client:${client.clientId}`,
        client_id: client.clientId,
        user_id: account?.accountId,
        detail: {
          grant_type: textOf(params, 'grant_type'),
          grant_id: entities.Grant?.jti,
          scope: entities.ClientCredentials?.scope
            ? definedScopesIn(catalog, entities.ClientCredentials.scope)
            : token?.scope,
          resource: token?.aud,
        },
      });
    }).catch((error: unknown) => {
      // The writes share a round trip, so any of them may be the one to report a grant that was just revoked.
      throw isForeignKeyViolation(error) ? new errors.InvalidGrant('grant not found') : error;
    });
  });
}
