import type { Adapter } from 'oidc-provider';

import type { Sql, Transaction } from '../postgres/database.ts';
import { deleteGrant, findGrant, upsertGrant } from '../postgres/grants.ts';
import { epochSeconds, modelAdapter } from './model.ts';
import { write } from './staged-writes.ts';

/** Grants, in Postgres. Their ids are references between rows; no endpoint accepts one as a credential. */
export function grantModel(db: Sql): Adapter {
  return modelAdapter('Grant', {
    upsert: (id, { jti, ...payload }, lifetime) =>
      write(db, async (tx) => {
        const { clientId, accountId } = payload;
        if (!clientId || !accountId || lifetime === undefined) {
          throw new Error('a grant needs a client, a user and a lifetime');
        }
        await upsertGrant(tx, { id, client_id: clientId, user_id: accountId, payload }, lifetime);
      }),

    async find(id) {
      const row = await findGrant(db, id);
      return row && { ...row.payload, jti: id };
    },

    destroy: (id) => deleteGrant(db, id),
  });
}

/**
 * Stores a grant as the library's `Grant` would, but inside the caller's transaction, which that class cannot
 * join. The contract suite holds this payload against the class.
 */
export function insertApprovalGrant(
  tx: Transaction,
  grant: { id: string; client_id: string; user_id: string; scope: string },
  lifetime: number,
): Promise<void> {
  const { id, client_id, user_id, scope } = grant;
  const iat = epochSeconds();
  const payload = {
    kind: 'Grant',
    iat,
    exp: iat + lifetime,
    clientId: client_id,
    accountId: user_id,
    openid: { scope },
  };
  return upsertGrant(tx, { id, client_id, user_id, payload }, lifetime);
}
