import { query, type Sql } from './database.ts';
import { lookUp } from './lookups.ts';
import { selectPage, type Page, type PageRequest } from './paging.ts';
import { recordTable, type Stamps } from './record-table.ts';

export interface UserFields {
  id: string;
  username: string;
  email: string | null;
  phone_number: string | null;
  identifiers: Record<string, string>;
  claims: Record<string, unknown>;
  groups: string[];
  permissions: string[];
  user_code_hash: string | null;
  admin: boolean;
  disabled: boolean;
}

export type UserRow = UserFields & Stamps;

export const users = recordTable<UserFields>('users', {
  id: 'plain',
  username: 'plain',
  email: 'plain',
  phone_number: 'plain',
  identifiers: 'json',
  claims: 'json',
  groups: 'plain',
  permissions: 'plain',
  user_code_hash: 'plain',
  admin: 'plain',
  disabled: 'plain',
});

export async function hasAdmin(sql: Sql): Promise<boolean> {
  return (await query(sql, 'select 1 from users where admin limit 1')).length > 0;
}

export async function hasOtherAdmin(sql: Sql, id: string): Promise<boolean> {
  return (
    (await query(sql, 'select 1 from users where admin and not disabled and id <> :id limit 1', { id }))
      .length > 0
  );
}

export function usersInGroup(sql: Sql, page: PageRequest, group: string): Promise<Page<UserRow>> {
  return selectPage(sql, 'users', page, {}, ['groups @> array[:group ::text]', { group }]);
}

export async function usernamesOf(sql: Sql, ids: (string | null)[]): Promise<Map<string, string>> {
  const rows = await query<UserRow>(sql, 'select id, username from users where id = any(:ids)', { ids });
  return new Map(rows.map(({ id, username }) => [id, username]));
}

/** Events outlive what they speak of, and a prune leaves these, so this is known for good. */
export async function lastDeletionOf(sql: Sql, id: string): Promise<Date | null> {
  const text = `select max(at) as at from audit_events where type = 'user.deleted' and user_id = :id`;
  return (await lookUp<{ at: Date | null }>(sql, text, { id }))[0]?.at ?? null;
}
