import { query, type Sql, type Transaction } from './database.ts';
import type { NewPasskey } from './passkeys.ts';

export interface HeldPasskey {
  request_id: string;
  passkey: NewPasskey;
}

/** False if the credential is already held. */
export async function insertHeldPasskey(
  tx: Transaction,
  { request_id, passkey }: HeldPasskey,
): Promise<boolean> {
  const rows = await query(
    tx,
    `insert into held_passkeys values (:request_id, :credential_id, :passkey)
     on conflict do nothing returning 1`,
    {
      request_id,
      credential_id: passkey.credential_id,
      passkey: JSON.stringify(passkey),
    },
  );
  return rows.length === 1;
}

export async function takeHeldPasskey(tx: Transaction, requestId: string): Promise<HeldPasskey | undefined> {
  const text = 'delete from held_passkeys where request_id = :requestId returning *';
  return (await query<HeldPasskey>(tx, text, { requestId }))[0];
}

export async function isHeld(sql: Sql, credentialId: string): Promise<boolean> {
  const text = 'select from held_passkeys where credential_id = :credentialId';
  return (await query(sql, text, { credentialId })).length > 0;
}

export async function pendingRecoveriesOf(sql: Sql, userId: string): Promise<string[]> {
  const text = `select id from requests where recovery_of = :userId and state = 'pending'`;
  return (await query<{ id: string }>(sql, text, { userId })).map(({ id }) => id);
}
