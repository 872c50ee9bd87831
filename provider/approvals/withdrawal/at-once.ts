import { liftTimeLimit, type Transaction } from '../../../adapters/postgres/database.ts';
import { deleteGrantsOf, findGrant } from '../../../adapters/postgres/grants.ts';
import { openRequestIds, type GroundedRequest } from '../../../adapters/postgres/open-approvals.ts';
import type { Parties } from '../../../adapters/postgres/parties.ts';
import { deleteTokensOfClient } from '../../../adapters/postgres/tokens.ts';
import { grantIdsWithUnusedTokens } from '../../../adapters/postgres/unused-tokens.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { onOpenRequests } from './batches.ts';
import { endRequest, endUnusedTokens } from './ending.ts';

// Endings that cannot wait for a review, such as before a deletion. They run in the caller's transaction, which
// holds the lock on the client, the user or the key.

interface Why {
  actor: string;
  reason: string;
}

/** What a user has only helped to approve is for the review. */
const isOfAnother = (parties: Parties, { user_id }: { user_id: string | null }): boolean =>
  'user_id' in parties && user_id !== parties.user_id;

/** Ends the open requests of these parties, or those of them that `only` picks. Gives how many. */
export async function endRequestsOf(
  runtime: Runtime,
  tx: Transaction,
  parties: Parties,
  { actor, reason }: Why,
  only: (request: GroundedRequest) => boolean = () => true,
): Promise<number> {
  const ended = await onOpenRequests(tx, await openRequestIds(tx, parties), async (request) => {
    if (isOfAnother(parties, request) || !only(request)) return false;
    // An asker that is being withdrawn could do nothing with the news.
    const present = 'user_id' in parties ? request.present : { ...request.present, asker: null };
    return endRequest(runtime, tx, { ...request, present }, actor, { reason });
  });
  return ended.filter(Boolean).length;
}

/** Gives how many there were. Their tokens go with them. */
export async function endGrantsOf(
  tx: Transaction,
  parties: Exclude<Parties, { api_key_id: string }>,
  { actor, reason }: Why,
): Promise<number> {
  for (const id of await grantIdsWithUnusedTokens(tx, parties)) {
    const grant = await findGrant(tx, id);
    if (grant && !isOfAnother(parties, grant)) await endUnusedTokens(tx, grant, actor, { reason });
  }
  return deleteGrantsOf(tx, parties);
}

/** For a change that no grant may outlive by a moment. */
export async function withdrawClientAtOnce(
  runtime: Runtime,
  tx: Transaction,
  client_id: string,
  why: Why,
): Promise<void> {
  liftTimeLimit(tx);
  await endRequestsOf(runtime, tx, { client_id }, why);
  await endGrantsOf(tx, { client_id }, why);
  await deleteTokensOfClient(tx, client_id);
}
