import { revokeCapabilities } from '../../../adapters/postgres/capabilities.ts';
import { liftTimeLimit, type Transaction } from '../../../adapters/postgres/database.ts';
import { deleteGrantsOf } from '../../../adapters/postgres/grants.ts';
import type { Parties } from '../../../adapters/postgres/parties.ts';
import { markAllDenied } from '../../../adapters/postgres/requests.ts';
import { deleteTokensOfClient } from '../../../adapters/postgres/tokens.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { recordOutcome } from './life-cycle.ts';

// What ends when a client, a user or an API key is withdrawn.

export async function denyAll(
  runtime: Runtime,
  tx: Transaction,
  parties: Parties,
  actor: string,
  reason: string,
): Promise<void> {
  for (const request of await markAllDenied(tx, parties)) {
    // An asker that is being withdrawn could do nothing with the news.
    const pinged = 'user_id' in parties ? request : { ...request, ping_sealed: null };
    await recordOutcome(runtime, tx, pinged, actor, { reason });
  }
}

/** Ends all that a client or a user has open or was granted. Enabling them again revives none of it. */
export async function withdrawFrom(
  runtime: Runtime,
  tx: Transaction,
  party: { client_id: string } | { user_id: string },
  actor: string,
): Promise<void> {
  liftTimeLimit(tx);
  await denyAll(
    runtime,
    tx,
    party,
    actor,
    'client_id' in party
      ? 'the client was disabled, deleted or moved to another sector'
      : 'the user was disabled or deleted',
  );
  await deleteGrantsOf(tx, party);
  if ('client_id' in party) await deleteTokensOfClient(tx, party.client_id);
}

/** The same for an API key: its pending requests are denied, and its unused capabilities revoked. */
export async function withdrawKey(
  runtime: Runtime,
  tx: Transaction,
  id: string,
  actor: string,
): Promise<void> {
  liftTimeLimit(tx);
  await denyAll(runtime, tx, { api_key_id: id }, actor, 'its API key was disabled or deleted');
  await revokeCapabilities(tx, 'api_key_id', id);
}
