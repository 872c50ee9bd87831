import { query, queryOne, type Transaction } from './database.ts';
import type { UserFields } from './users.ts';

/** False if another import is running. Two that overlapped would wait on each other's rows for minutes. */
export async function beginImport(tx: Transaction): Promise<boolean> {
  const { locked } = await queryOne<{ locked: boolean }>(
    tx,
    "select pg_try_advisory_xact_lock(hashtextextended('countersign user import', 0)) as locked",
  );
  // The tables outgrow their statistics within the transaction. A plan made while they were small, such as the
  // one kept for a foreign key, would scan all users for each new one.
  await query(tx, 'set local enable_seqscan = off');
  await query(tx, 'discard plans');
  return locked;
}

/** The user id for each of these handle hashes that has one. */
export async function ownersByHash(tx: Transaction, hashes: string[]): Promise<Map<string, string>> {
  const rows = await query<{ handle_hash: string; user_id: string }>(
    tx,
    'select handle_hash, user_id from user_handles where handle_hash = any(:hashes)',
    { hashes },
  );
  return new Map(rows.map((row) => [row.handle_hash, row.user_id]));
}

/** Gives the ids of those who lost their id or a handle to another transaction: then roll back. */
export async function insertUsers(
  tx: Transaction,
  batch: { user: UserFields; hashes: string[] }[],
): Promise<string[]> {
  const columns = `id, username, email, phone_number, identifiers, claims, groups, permissions, user_code_hash,
    admin, disabled`;
  const inserted = await query<{ id: string }>(
    tx,
    `insert into users (${columns}) select ${columns} from json_populate_recordset(cast(null as users), :users)
     on conflict (id) do nothing returning id`,
    { users: JSON.stringify(batch.map(({ user }) => user)) },
  );
  const handles = batch.flatMap(({ user, hashes }) => hashes.map((hash) => ({ hash, user_id: user.id })));
  const claimed = await query<{ handle_hash: string }>(
    tx,
    `insert into user_handles (handle_hash, user_id)
     select hash, user_id from json_to_recordset(:handles) as handle (hash text, user_id text) order by hash
     on conflict do nothing returning handle_hash`,
    { handles: JSON.stringify(handles) },
  );
  const ids = new Set(inserted.map(({ id }) => id));
  const held = new Set(claimed.map(({ handle_hash }) => handle_hash));
  return batch
    .filter(({ user, hashes }) => !ids.has(user.id) || hashes.some((hash) => !held.has(hash)))
    .map(({ user }) => user.id);
}
