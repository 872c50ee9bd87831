import { StoreUnavailable } from '../../../adapters/errors.ts';
import { transaction, type Transaction } from '../../../adapters/postgres/database.ts';
import type { About } from '../../../adapters/postgres/open-approvals.ts';
import {
  claimAbandonedReview,
  deleteReviews,
  oweReview,
  reviewsOwed,
  touchReviews,
} from '../../../adapters/postgres/reviews.ts';
import { changeCatalog } from '../../registry/catalog/cache.ts';
import type { Runtime } from '../../registry/runtime.ts';
import type { Batch } from './batches.ts';
import { deleteTokensOf, reviewAll } from './review.ts';

// A change of grounds commits by itself, and holds from then on, since every door asks the rule. With it commits a
// row saying that a review is owed. The review then makes the consequences permanent, and writes their events.

const ABANDONED_AFTER_SECONDS = 5;

/** Somebody else has finished the review, and what is found from then on may rest on a later change. */
class Overtaken extends Error {}

async function finishReviews(runtime: Runtime, about: About): Promise<void> {
  const { db, stopping } = runtime;
  const owed = await reviewsOwed(db, about);
  const seqs = owed.map(({ seq }) => seq);
  const actor = owed.at(-1)?.actor;
  if (actor === undefined) return;

  const batch: Batch = (work) =>
    transaction(db, async (tx) => {
      if (stopping.aborted) throw new StoreUnavailable('the server is shutting down');
      if (!(await touchReviews(tx, seqs))) throw new Overtaken();
      return work(tx);
    });
  try {
    await reviewAll(runtime, batch, about, actor);
    if (owed.some(({ disabled }) => disabled)) await deleteTokensOf(runtime, batch, about);
    await transaction(db, (tx) => deleteReviews(tx, seqs));
  } catch (error) {
    if (!(error instanceof Overtaken)) throw error;
    await finishReviews(runtime, about);
  }
}

/** `change` calls `oweReview` in its transaction, with the same `about`, if it may have withdrawn anything. */
export async function withReview<T>(runtime: Runtime, about: About, change: () => Promise<T>): Promise<T> {
  // This change may undo one that is still being reviewed, and must not bring back what that one ends.
  await finishReviews(runtime, about);
  const result = await change();
  await finishReviews(runtime, about).catch((err: unknown) =>
    runtime.log.warn({ err }, 'the review of a change was cut short, and the sweeper will finish it'),
  );
  return result;
}

/** Gives how many it finished, which is one at most. */
export async function finishAbandonedReview(runtime: Runtime): Promise<number> {
  const about = await claimAbandonedReview(runtime.db, ABANDONED_AFTER_SECONDS);
  if (about) await finishReviews(runtime, about);
  return about ? 1 : 0;
}

/** For a change of the catalog that any open request may rest on. */
export function changeAndReview<T>(
  runtime: Runtime,
  actor: string,
  work: (tx: Transaction) => Promise<T>,
): Promise<T> {
  return withReview(runtime, {}, () =>
    changeCatalog(runtime, async (tx) => {
      const result = await work(tx);
      await oweReview(tx, {}, actor);
      return result;
    }),
  );
}
