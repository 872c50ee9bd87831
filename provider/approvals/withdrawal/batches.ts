import { setImmediate as yieldToRequests } from 'node:timers/promises';

import { allOrFirstFailure, type Transaction } from '../../../adapters/postgres/database.ts';
import {
  lockRequests,
  readOpenRequests,
  type GroundedRequest,
} from '../../../adapters/postgres/open-approvals.ts';

// Work that grows with the data goes in short transactions, so that nobody waits long for a lock or a connection.

export const REQUEST_BATCH = 100;
export const GRANT_BATCH = 500;

/** Runs the transaction of one batch. */
export type Batch = <T>(work: (tx: Transaction) => Promise<T>) => Promise<T>;

export async function inBatches<T>(
  batch: Batch,
  ids: string[],
  size: number,
  work: (tx: Transaction, ids: string[]) => Promise<T[]>,
): Promise<T[]> {
  const results: T[] = [];
  for (let from = 0; from < ids.length; from += size) {
    results.push(...(await batch((tx) => work(tx, ids.slice(from, from + size)))));
    await yieldToRequests();
  }
  return results;
}

/** Each is read under its lock, so a vote or a redemption that was under way has either committed or will see this. */
export async function onOpenRequests<T>(
  tx: Transaction,
  ids: string[],
  work: (request: GroundedRequest) => Promise<T>,
): Promise<T[]> {
  await lockRequests(tx, ids);
  return allOrFirstFailure((await readOpenRequests(tx, ids)).map(work));
}
