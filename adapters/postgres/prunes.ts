import { liftTimeLimit, query, type Sql, type Transaction } from './database.ts';
import type { Link } from './ledger-link.ts';

export interface PruneRow extends Link {
  /** Shows that the server made this row, and not someone who only holds the database. */
  mac: string;
  cleared_to: number;
  created_at: Date;
}

export async function lastPrune(sql: Sql): Promise<PruneRow | undefined> {
  const text = `select position::float8, hash, mac, cleared_to::float8, created_at from prunes
    order by prunes.position desc limit 1`;
  return (await query<PruneRow>(sql, text))[0];
}

export async function insertPrune(tx: Transaction, { position, hash }: Link, mac: string): Promise<void> {
  const text = 'insert into prunes (position, hash, mac) values (:position, :hash, :mac)';
  await query(tx, text, { position, hash, mac });
}

/** The time of the first entry in this stretch whose request is still kept. */
export async function firstOfKeptRequest(sql: Sql, after: number, last: number): Promise<Date | undefined> {
  const [row] = await query<{ at: Date }>(
    liftTimeLimit(sql),
    `select at from audit_events where position > :after and position <= :last
       and exists (select from requests where id = request_id)
     order by position limit 1`,
    { after, last },
  );
  return row?.at;
}

/** Deletes what may go of the next `limit` entries, with their checkpoints, and notes how far that was. */
export async function clearBatch(tx: Transaction, prune: PruneRow, limit: number): Promise<void> {
  const { position, cleared_to: after } = prune;
  const [full] = await query<{ position: number }>(
    tx,
    `select position::float8 from audit_events where position > :after and position <= :position
     order by audit_events.position offset :limit - 1 limit 1`,
    { after, position, limit },
  );
  const stretch = { after, last: full?.position ?? position };
  const WITHIN = 'position > :after and position <= :last';
  await query(tx, `delete from audit_events where ${WITHIN} and is_prunable(audit_events)`, stretch);
  await query(tx, `delete from checkpoints where ${WITHIN}`, stretch);
  await query(tx, 'update prunes set cleared_to = :last where position = :position', {
    ...stretch,
    position,
  });
}
