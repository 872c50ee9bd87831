import { AsyncLocalStorage } from 'node:async_hooks';

import { transaction, type Sql, type Transaction } from '../postgres/database.ts';

export type Write = (tx: Transaction) => Promise<void>;

const staged = new AsyncLocalStorage<Write[]>();

/**
 * Runs `work` and gives back, unexecuted, the writes that it made through the adapter. oidc-provider uses up a
 * grant source before it knows whether it can issue tokens; staging lets the caller commit both or neither.
 */
export async function stageWrites(work: () => Promise<unknown>): Promise<Write[]> {
  const writes: Write[] = [];
  await staged.run(writes, work);
  return writes;
}

/** Joins the writes being staged or, where there are none, commits at once. */
export async function write(db: Sql, change: Write): Promise<void> {
  const writes = staged.getStore();
  if (writes) writes.push(change);
  else await transaction(db, change);
}
