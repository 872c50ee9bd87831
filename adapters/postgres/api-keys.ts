import { query, type Sql, type Transaction } from './database.ts';
import { lookUp } from './lookups.ts';
import { recordTable, type Stamps } from './record-table.ts';

/** The key and the webhook secret before the present ones, each with the end of its overlap. */
export interface PreviousSecrets {
  previous_key_hash: string | null;
  previous_key_expires_at: Date | null;
  previous_webhook_secret_sealed: string | null;
  previous_webhook_secret_expires_at: Date | null;
}

export interface ApiKeyFields extends PreviousSecrets {
  id: string;
  key_hash: string;
  name: string;
  scopes: string[];
  acr_values: string[];
  idp: string | null;
  service_account: string | null;
  /** The user whose agent holds the key. */
  owner: string | null;
  /** An authenticator decides only for the members of these, unless there are none. */
  groups: string[];
  expires_at: Date | null;
  webhook_url: string | null;
  webhook_secret_sealed: string;
  disabled: boolean;
}

export type ApiKeyRow = ApiKeyFields & Stamps;

export const apiKeys = recordTable<ApiKeyFields>('api_keys', {
  id: 'plain',
  key_hash: 'plain',
  name: 'plain',
  scopes: 'plain',
  acr_values: 'plain',
  idp: 'plain',
  service_account: 'plain',
  owner: 'plain',
  groups: 'plain',
  expires_at: 'plain',
  webhook_url: 'plain',
  webhook_secret_sealed: 'plain',
  previous_key_hash: 'plain',
  previous_key_expires_at: 'plain',
  previous_webhook_secret_sealed: 'plain',
  previous_webhook_secret_expires_at: 'plain',
  disabled: 'plain',
});

export const LIVE_KEY = 'not disabled and (expires_at is null or expires_at > now())';

export const isLive = ({ disabled, expires_at }: Pick<ApiKeyFields, 'disabled' | 'expires_at'>): boolean =>
  !disabled && (expires_at === null || expires_at > new Date());

export async function findEnabledKey(sql: Sql, keyHash: string): Promise<ApiKeyRow | undefined> {
  const [row] = await lookUp<ApiKeyRow>(
    sql,
    `select * from api_keys
     where (key_hash = :keyHash or (previous_key_hash = :keyHash and previous_key_expires_at > now())) and ${LIVE_KEY}`,
    { keyHash },
  );
  return row;
}

/** Whether or not it still works. */
export async function idOfKey(sql: Sql, keyHash: string): Promise<string | undefined> {
  const text = 'select id from api_keys where key_hash = :keyHash or previous_key_hash = :keyHash';
  return (await lookUp<{ id: string }>(sql, text, { keyHash }))[0]?.id;
}

export type Authenticator = Pick<
  ApiKeyFields,
  'id' | 'name' | 'idp' | 'acr_values' | 'groups' | 'disabled' | 'expires_at'
>;

export function enabledAuthenticators(sql: Sql): Promise<Authenticator[]> {
  return query(
    sql,
    `select id, name, idp, acr_values, groups, disabled, expires_at from api_keys where 'authenticator' = any(scopes) and not disabled order by seq`,
  );
}

const UNREVIEWED = 'expires_at <= now() and reviewed_expiry is distinct from expires_at';

export async function hasUnreviewedExpiry(sql: Sql): Promise<boolean> {
  return (await query(sql, `select from api_keys where ${UNREVIEWED} limit 1`)).length > 0;
}

export async function markExpiriesReviewed(tx: Transaction): Promise<void> {
  await query(tx, `update api_keys set reviewed_expiry = expires_at where ${UNREVIEWED}`);
}

/** Whom a key is for. */
export type KeyHolding = Pick<ApiKeyFields, 'id' | 'name' | 'scopes' | 'owner' | 'groups'>;

export function liveKeys(sql: Sql): Promise<KeyHolding[]> {
  return query(sql, `select id, name, scopes, owner, groups from api_keys where ${LIVE_KEY} order by seq`);
}
