import { isStorable } from '../storable.ts';
import { query, type Sql, type Transaction } from './database.ts';
import { recordTable, type Stamps } from './record-table.ts';

/** What a client that registers itself may be. */
export interface Allowance {
  grant_types: string[];
  scope: string;
  resources: string[];
  authorization_details_types: string[];
  notification_hosts: string[];
  profile: string | null;
  /** A token that an earlier version stored has neither of these. */
  require_passkey?: boolean;
  number_matching?: boolean;
}

/** An initial access token (RFC 7591 3). */
export interface RegistrationTokenFields {
  id: string;
  token_hash: string;
  name: string;
  allows: Allowance;
  max_clients: number;
  clients_registered: number;
  expires_at: Date;
  disabled: boolean;
}

export type RegistrationTokenRow = RegistrationTokenFields & Stamps;

export const registrationTokens = recordTable<RegistrationTokenFields>('registration_tokens', {
  id: 'plain',
  token_hash: 'plain',
  name: 'plain',
  allows: 'json',
  max_clients: 'plain',
  clients_registered: 'plain',
  expires_at: 'plain',
  disabled: 'plain',
});

const USABLE =
  'token_hash = :tokenHash and not disabled and expires_at > now() and clients_registered < max_clients';

export async function findUsableToken(
  sql: Sql,
  tokenHash: string,
): Promise<RegistrationTokenRow | undefined> {
  return (
    await query<RegistrationTokenRow>(sql, `select * from registration_tokens where ${USABLE}`, { tokenHash })
  )[0];
}

/** False if the token has no use left. */
export async function useToken(tx: Transaction, tokenHash: string): Promise<boolean> {
  const text = `update registration_tokens set clients_registered = clients_registered + 1 where ${USABLE} returning 1`;
  return (await query(tx, text, { tokenHash })).length === 1;
}

export interface Registration {
  client_id: string;
  access_token_hash: string;
  registration_token_id: string | null;
  /** What an admin has changed since. */
  pinned_fields: string[];
}

export async function insertRegistration(
  tx: Transaction,
  registration: Omit<Registration, 'pinned_fields'>,
): Promise<void> {
  await query(
    tx,
    `insert into registrations (client_id, access_token_hash, registration_token_id)
     values (:client_id, :access_token_hash, :registration_token_id)`,
    { ...registration },
  );
}

export async function findRegistration(sql: Sql, clientId: string): Promise<Registration | undefined> {
  if (!isStorable(clientId)) return undefined;
  return (
    await query<Registration>(sql, 'select * from registrations where client_id = :clientId', { clientId })
  )[0];
}

export async function pinFields(tx: Transaction, clientId: string, fields: string[]): Promise<void> {
  await query(
    tx,
    `update registrations set pinned_fields = array(select distinct unnest(pinned_fields || :fields ::text[]))
     where client_id = :clientId`,
    { clientId, fields },
  );
}

/** Whether or not it can still be used. */
export async function idOfToken(sql: Sql, tokenHash: string): Promise<string | undefined> {
  const text = 'select id from registration_tokens where token_hash = :tokenHash';
  return (await query<{ id: string }>(sql, text, { tokenHash }))[0]?.id;
}
