import { isStorable } from '../storable.ts';
import { queryOne, type Sql } from './database.ts';
import { recordTable, type Stamps } from './record-table.ts';

/** Registered metadata with its defaults filled in, less the id and the secret. */
export interface ClientMetadata {
  client_name?: string;
  grant_types: string[];
  token_endpoint_auth_method: string;
  userinfo_signed_response_alg: string | null;
  backchannel_token_delivery_mode?: string;
  backchannel_client_notification_endpoint?: string;
  [name: string]: unknown;
}

export interface ClientFields {
  id: string;
  metadata: ClientMetadata;
  secret_sealed: string | null;
  /** The secret before it, while the two overlap. */
  previous_secret_sealed: string | null;
  previous_secret_expires_at: Date | null;
  /** It registered itself (RFC 7591), and so chose its own name. This never changes. */
  self_registered: boolean;
  disabled: boolean;
}

export type ClientRow = ClientFields & Stamps;

export const clients = recordTable<ClientFields>('clients', {
  id: 'plain',
  metadata: 'json',
  secret_sealed: 'plain',
  previous_secret_sealed: 'plain',
  previous_secret_expires_at: 'plain',
  self_registered: 'plain',
  disabled: 'plain',
});

/** Whether deleting the client, with all that is its, could take more than a moment. */
export async function hasManyRows(sql: Sql, id: string): Promise<boolean> {
  const many = (table: string): string => `exists (select from ${table} where client_id = :id offset 1000)`;
  const text = `select ${['requests', 'grants', 'tokens'].map(many).join(' or ')} as many`;
  return isStorable(id) && (await queryOne<{ many: boolean }>(sql, text, { id })).many;
}
