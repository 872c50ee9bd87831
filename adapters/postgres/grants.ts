import { query, type Sql, type Transaction } from './database.ts';
import type { Party } from './requests.ts';

export interface GrantRow {
  id: string;
  client_id: string;
  user_id: string;
  payload: Record<string, unknown>;
}

export async function upsertGrant(tx: Transaction, grant: GrantRow, lifetime: number): Promise<void> {
  await query(
    tx,
    `insert into grants (id, client_id, user_id, payload, expires_at)
     values (:id, :client_id, :user_id, :payload, now() + make_interval(secs => :lifetime))
     on conflict (id) do update set payload = excluded.payload, expires_at = excluded.expires_at`,
    { ...grant, payload: JSON.stringify(grant.payload), lifetime },
  );
}

export async function findGrant(sql: Sql, id: string): Promise<GrantRow | undefined> {
  const [row] = await query<GrantRow>(sql, 'select * from grants where id = :id and expires_at > now()', {
    id,
  });
  return row;
}

/** Its tokens go with it. */
export async function deleteGrant(sql: Sql, id: string): Promise<void> {
  await query(sql, 'delete from grants where id = :id', { id });
}

export async function deleteGrantsOf(tx: Transaction, { column, id }: Party): Promise<void> {
  await query(tx, `delete from grants where ${column} = :id`, { id });
}
