import { query, type Transaction } from './database.ts';

export type ExpiringTable = 'tokens' | 'grants' | 'requests';

/** Deletes up to `limit` rows that expired over `keptFor` seconds ago, passing over any that are in use. */
export async function deleteExpired(
  tx: Transaction,
  table: ExpiringTable,
  keptFor: number,
  limit: number,
): Promise<number> {
  // A pending request has yet to be marked expired, with the event and the ping that go with that.
  const settled = table === 'requests' ? `and state <> 'pending'` : '';
  const rows = await query(
    tx,
    `delete from ${table} where ctid = any(array(
       select ctid from ${table} where expires_at <= now() - make_interval(secs => :keptFor) ${settled}
       limit :limit for update skip locked
     )) returning 1`,
    { keptFor, limit },
  );
  return rows.length;
}
