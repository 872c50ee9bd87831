import { DAY_MS } from '../../../input/dates.ts';
import type { Entry } from '../../ledger/chain.ts';
import { createdIn, ownUserOf, type Story } from '../stories.ts';

/** What the ledger says became of requests after they were settled. */
export interface Aftermath {
  /** By actor, such as `user:ID`, the entry of its last deletion. */
  deleted: Map<string, number>;
  /** Requests that had expired by this time may have been swept. */
  sweptUpTo: number;
  /** By request, why its approval was ended unused. */
  withdrawn: Map<string, string>;
}

export const emptyAftermath = (): Aftermath => ({
  deleted: new Map(),
  sweptUpTo: -Infinity,
  withdrawn: new Map(),
});

export function noteAftermath(aftermath: Aftermath, entry: Entry, asOf: number): void {
  const { position, at, type, request_id, client_id, user_id, detail } = entry;
  if (type === 'user.deleted') aftermath.deleted.set(`user:${String(user_id)}`, position);
  if (type === 'client.deleted') aftermath.deleted.set(`client:${String(client_id)}`, position);
  if (type === 'api_key.deleted') aftermath.deleted.set(`api-key:${String(detail.api_key_id)}`, position);
  if (type === 'approval.ended' && request_id !== null && position <= asOf)
    aftermath.withdrawn.set(request_id, typeof detail.reason === 'string' ? detail.reason : '');
  if (type === 'storage.swept' && detail.table === 'requests') {
    // Older events do not give the retention, which is a day at least.
    const keptMs = typeof detail.kept_seconds === 'number' ? detail.kept_seconds * 1000 : DAY_MS;
    aftermath.sweptUpTo = Math.max(aftermath.sweptUpTo, Date.parse(at) - keptMs);
  }
}

/** Why a request may have no row. The server's word is not enough: the ledger has to show the deletion or the sweep. */
export function excuseFor(story: Story, { deleted, sweptUpTo }: Aftermath): 'erased' | 'swept' | undefined {
  const { first, settled, outcome } = story;
  const [user, created] = [ownUserOf(story), createdIn(story)];
  // Before the ledger held transactions' hashes, deleting a client or a key erased its requests too.
  const asker =
    created && !('transaction_hash' in created.detail)
      ? [created.actor, `client:${String(created.client_id)}`]
      : [];
  const owners = user === undefined ? asker : [`user:${user}`, ...asker];
  if (owners.some((owner) => (deleted.get(owner) ?? 0) > first.position)) return 'erased';

  // It expired no earlier than it was asked, or approved.
  const lastOpen = outcome === 'approved' ? settled : created;
  return settled && (lastOpen ? Date.parse(lastOpen.at) : 0) <= sweptUpTo ? 'swept' : undefined;
}
