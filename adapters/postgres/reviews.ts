import { query, sendWithoutWaiting, type Sql, type Transaction } from './database.ts';
import type { About } from './open-approvals.ts';

export interface ReviewRow {
  seq: string;
  /** Whether the change disabled the user or the client that it is about. */
  disabled: boolean;
  actor: string;
}

const columnsOf = ({ user_id, client_id }: About): Record<string, string | null> => ({
  user_id: user_id ?? null,
  client_id: client_id ?? null,
});

export function insertReview(tx: Transaction, about: About, actor: string, disabled: boolean): Promise<void> {
  return sendWithoutWaiting(
    tx,
    'insert into reviews (user_id, client_id, disabled, actor) values (:user_id, :client_id, :disabled, :actor)',
    { ...columnsOf(about), disabled, actor },
  );
}

/** Oldest first. */
export function reviewsOwed(sql: Sql, about: About): Promise<ReviewRow[]> {
  return query(
    sql,
    `select seq::text, disabled, actor from reviews
     where user_id is not distinct from :user_id and client_id is not distinct from :client_id order by reviews.seq`,
    columnsOf(about),
  );
}

/** Shows that they are being worked on. False if somebody else has finished any of them. */
export async function touchReviews(tx: Transaction, seqs: string[]): Promise<boolean> {
  const text = `update reviews set worked_at = now()
    where seq = any(array(select seq from reviews where seq = any(:seqs ::bigint[]) order by seq for update))
    returning 1`;
  return (await query(tx, text, { seqs })).length === seqs.length;
}

export async function deleteReviews(tx: Transaction, seqs: string[]): Promise<void> {
  await query(tx, 'delete from reviews where seq = any(:seqs ::bigint[])', { seqs });
}

/** Takes over one that nobody has worked on for this long, and gives what it is about. */
export async function claimAbandonedReview(sql: Sql, seconds: number): Promise<About | undefined> {
  const [row] = await query<{ user_id: string | null; client_id: string | null }>(
    sql,
    `update reviews set worked_at = now() where seq = (
       select seq from reviews where worked_at < now() - make_interval(secs => :seconds)
       order by worked_at limit 1 for update skip locked
     ) returning user_id, client_id`,
    { seconds },
  );
  return row && Object.fromEntries(Object.entries(row).filter(([, id]) => id !== null));
}
