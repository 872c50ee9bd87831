import { query, type Sql, type Transaction } from './database.ts';
import type { Pair } from './parties.ts';

export interface BlockRow extends Pair {
  client_name: string;
  self_registered: boolean;
  expires_at: Date;
}

const PAIR = 'user_id = :user_id and client_id = :client_id';

export async function putBlock(
  tx: Transaction,
  { user_id, client_id }: Pair,
  seconds: number,
): Promise<void> {
  await query(
    tx,
    `insert into client_blocks values (:user_id, :client_id, now() + make_interval(secs => :seconds))
     on conflict (user_id, client_id) do update set expires_at = excluded.expires_at`,
    { user_id, client_id, seconds },
  );
}

export async function isBlocked(sql: Sql, { user_id, client_id }: Pair): Promise<boolean> {
  const rows = await query(sql, `select 1 from client_blocks where ${PAIR} and expires_at > now()`, {
    user_id,
    client_id,
  });
  return rows.length > 0;
}

export function blocksOf(sql: Sql, userId: string): Promise<BlockRow[]> {
  return query(
    sql,
    `select client_blocks.*, coalesce(metadata ->> 'client_name', client_id) as client_name, self_registered
     from client_blocks join clients on clients.id = client_id
     where user_id = :userId and expires_at > now() order by expires_at`,
    { userId },
  );
}

/** False if there was none. */
export async function deleteBlock(tx: Transaction, pair: Pair): Promise<boolean> {
  return (await query(tx, `delete from client_blocks where ${PAIR} returning 1`, { ...pair })).length > 0;
}
