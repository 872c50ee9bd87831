import { liftTimeLimit, type Transaction } from '../../../adapters/postgres/database.ts';
import { deleteGrantsOf } from '../../../adapters/postgres/grants.ts';
import { openRequestIds, type GroundedRequest } from '../../../adapters/postgres/open-approvals.ts';
import type { Parties } from '../../../adapters/postgres/parties.ts';
import { deleteTokensOfClient } from '../../../adapters/postgres/tokens.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { onOpenRequests } from './batches.ts';
import { endRequest } from './ending.ts';

// Endings that cannot wait for a review, such as before a deletion. They run in the caller's transaction, which
// holds the lock on the client, the user or the key.

/** Ends the open requests of these parties, or those of them that `only` picks. Gives how many. */
export async function endRequestsOf(
  runtime: Runtime,
  tx: Transaction,
  parties: Parties,
  { actor, reason }: { actor: string; reason: string },
  only: (request: GroundedRequest) => boolean = () => true,
): Promise<number> {
  const ended = await onOpenRequests(tx, await openRequestIds(tx, parties), async (request) => {
    // A user's votes on the requests of others are for the review.
    if (('user_id' in parties && request.user_id !== parties.user_id) || !only(request)) return false;
    // An asker that is being withdrawn could do nothing with the news.
    const present = 'user_id' in parties ? request.present : { ...request.present, asker: null };
    return endRequest(runtime, tx, { ...request, present }, actor, { reason });
  });
  return ended.filter(Boolean).length;
}

/** For a change that no grant may outlive by a moment. */
export async function withdrawClientAtOnce(
  runtime: Runtime,
  tx: Transaction,
  client_id: string,
  actor: string,
  reason: string,
): Promise<void> {
  liftTimeLimit(tx);
  await endRequestsOf(runtime, tx, { client_id }, { actor, reason });
  await deleteGrantsOf(tx, { client_id });
  await deleteTokensOfClient(tx, client_id);
}
