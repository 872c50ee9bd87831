import { query, type Transaction } from './database.ts';

export const EXPIRING_TABLES = [
  'tokens',
  'grants',
  'requests',
  'enrollment_links',
  'client_blocks',
  'counters',
  'former_channels',
  'former_roles',
] as const;
export type ExpiringTable = (typeof EXPIRING_TABLES)[number];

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
