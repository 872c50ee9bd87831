import { Provider, type Adapter, type KoaContextWithOIDC } from 'oidc-provider';

import type { Sql, Transaction } from '../postgres/database.ts';
import { deleteGrant, findGrant, grantedBy, upsertGrant, type GroundedGrant } from '../postgres/grants.ts';
import type { GrantGrounds } from '../postgres/grounds.ts';
import type { Terms } from '../postgres/terms.ts';
import { epochSeconds, modelAdapter } from './model.ts';
import { revokeNow } from './revocation.ts';
import { write } from './staged-writes.ts';

/** The library saves no grant of its own. One that it did save would rest on nothing, and so never stand. */
const NO_GROUNDS: GrantGrounds = {
  request_id: null,
  votes: [],
  demands: { quorums: [], passkey: false, excludes_requester: false },
  scope_claims: [],
  single_use: [],
};

const lastRead = new WeakMap<KoaContextWithOIDC, GroundedGrant>();

/** The grant that the library is answering this request from, with its grounds. Undefined if there is none. */
export function grantReadIn(ctx: KoaContextWithOIDC): GroundedGrant | undefined {
  return lastRead.get(ctx);
}

/** Grants, in Postgres. Their ids are references between rows; no endpoint accepts one as a credential. */
export function grantModel(db: Sql): Adapter {
  return modelAdapter('Grant', {
    upsert: (id, { jti, ...payload }, lifetime) =>
      write(db, async (tx) => {
        const { clientId, accountId } = payload;
        if (!clientId || !accountId || lifetime === undefined) {
          throw new Error('a grant needs a client, a user and a lifetime');
        }
        await upsertGrant(
          tx,
          { id, client_id: clientId, user_id: accountId, payload, grounds: NO_GROUNDS },
          lifetime,
        );
      }),

    async find(id) {
      const row = await findGrant(db, id);
      if (row && Provider.ctx) lastRead.set(Provider.ctx, row);
      return row && { ...row.payload, jti: id };
    },

    destroy: (id) => revokeNow(db, 'grant', (tx) => deleteGrant(tx, id)),
  });
}

/**
 * Stores a grant of exactly these terms as the library's `Grant` would, but inside the caller's transaction,
 * which that class cannot join. The contract suite holds this payload against the class.
 */
export function insertApprovalGrant(
  tx: Transaction,
  grant: { id: string; user_id: string; terms: Terms; grounds: GrantGrounds },
  lifetime: number,
): Promise<void> {
  const { id, user_id, terms, grounds } = grant;
  const client_id = terms.client.id;
  const iat = epochSeconds();
  const payload = {
    kind: 'Grant',
    iat,
    exp: iat + lifetime,
    clientId: client_id,
    accountId: user_id,
    ...grantedBy(terms),
  };
  return upsertGrant(tx, { id, client_id, user_id, payload, grounds }, lifetime);
}
