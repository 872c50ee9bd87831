import { isStorable } from '../storable.ts';
import { query, type Sql, type Transaction } from './database.ts';

export interface NewPasskey {
  id: string;
  credential_id: string;
  user_id: string;
  user_handle: string;
  name: string;
  /** A COSE key, in base64url. */
  public_key: string;
  counter: number;
  transports: string[];
  /** Whether it may be copied between devices: WebAuthn's "backup eligible". */
  synced: boolean;
}

export interface PasskeyRow extends NewPasskey {
  /** A browser session holds for one generation of the passkey that opened it. */
  generation: number;
  created_at: Date;
  last_used_at: Date | null;
}

/** Undefined if the credential is already registered. */
export async function insertPasskey(tx: Transaction, passkey: NewPasskey): Promise<PasskeyRow | undefined> {
  const [row] = await query<PasskeyRow>(
    tx,
    `insert into passkeys (id, credential_id, user_id, user_handle, name, public_key, counter, transports, synced)
     values (:id, :credential_id, :user_id, :user_handle, :name, :public_key, :counter, :transports, :synced)
     on conflict do nothing returning *`,
    { ...passkey },
  );
  return row;
}

export async function findPasskey(
  sql: Sql,
  by: 'id' | 'credential_id',
  value: string,
): Promise<PasskeyRow | undefined> {
  if (!isStorable(value)) return undefined;
  const [row] = await query<PasskeyRow>(sql, `select * from passkeys where ${by} = :value`, { value });
  return row;
}

export function passkeysOf(sql: Sql, userId: string): Promise<PasskeyRow[]> {
  return query(sql, 'select * from passkeys where user_id = :userId order by created_at', { userId });
}

/** False if the passkey has just been removed. */
export async function markUsed(sql: Sql, id: string, counter: number): Promise<boolean> {
  const rows = await query(
    sql,
    'update passkeys set counter = greatest(counter, :counter), last_used_at = now() where id = :id returning 1',
    { id, counter },
  );
  return rows.length === 1;
}

export async function setPasskeyName(tx: Transaction, id: string, name: string): Promise<void> {
  await query(tx, 'update passkeys set name = :name where id = :id', { id, name });
}

/** Its push subscriptions go with it. */
export async function deletePasskey(tx: Transaction, id: string): Promise<void> {
  await query(tx, 'delete from passkeys where id = :id', { id });
}

export async function nextGeneration(tx: Transaction, userId: string): Promise<void> {
  await query(tx, 'update passkeys set generation = generation + 1 where user_id = :userId', { userId });
}

export async function nextGenerationOf(tx: Transaction, passkeyId: string): Promise<void> {
  await query(tx, 'update passkeys set generation = generation + 1 where id = :passkeyId', { passkeyId });
}
