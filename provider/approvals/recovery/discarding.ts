import type { Transaction } from '../../../adapters/postgres/database.ts';
import { pendingRecoveriesOf } from '../../../adapters/postgres/held-passkeys.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { onOpenRequests } from '../withdrawal/batches.ts';
import { endRequest } from '../withdrawal/ending.ts';

/** Denies the request that a held passkey of this user waits for, if there is one. The caller holds the user's lock. */
export async function discardRecovery(
  runtime: Runtime,
  tx: Transaction,
  userId: string,
  actor: string,
  reason: string,
): Promise<void> {
  const ids = await pendingRecoveriesOf(tx, userId);
  if (ids.length > 0)
    await onOpenRequests(tx, ids, (request) => endRequest(runtime, tx, request, actor, { reason }));
}
