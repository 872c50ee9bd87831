import { LIVE_KEY } from './api-keys.ts';
import { query, queryOne, type Sql } from './database.ts';

export interface Person {
  id: string;
  email: string | null;
  /** Whether any device of theirs takes push. */
  subscribed: boolean;
}

export interface Channels {
  people: Person[];
  /** The ids of the API keys that asked to be told of new requests. */
  listening: string[];
}

export const MOST_MEMBERS = 200;

const MEMBERS = `select id, email from users where groups && :groups ::text[] and not disabled order by seq limit ${MOST_MEMBERS}`;

/** Every way to reach a request's user and its groups, in one round trip, since each request needs it. */
export function channelsOf(sql: Sql, userId: string | null, groups: string[] | null): Promise<Channels> {
  return queryOne(
    sql,
    `select
       (select coalesce(json_agg(person), '[]') from (
          select id, email, exists (select from push_subscriptions where user_id = approver.id) as subscribed
          from (select id, email from users where id = :userId ${groups ? `union (${MEMBERS})` : ''}) as approver
        ) as person) as people,
       array(
         select id from api_keys where 'authenticator' = any(scopes) and webhook_url is not null and ${LIVE_KEY}
           and (groups = '{}' or exists (
             select from users where users.groups && api_keys.groups
               and (id = :userId ${groups ? 'or users.groups && :groups ::text[]' : ''})
           ))
       ) as listening`,
    { userId, groups },
  );
}

/** The enabled members of these groups, and this user, as many as are ever notified. `within` narrows them, unless empty. */
export async function approversAmong(
  sql: Sql,
  groups: string[],
  userId: string | null,
  within: string[],
): Promise<string[]> {
  const rows = await query<{ id: string }>(
    sql,
    `select id from users where (groups && :groups ::text[] or id = :userId) and not disabled
       and (:within ::text[] = '{}' or groups && :within ::text[]) order by seq limit ${MOST_MEMBERS}`,
    { groups, userId, within },
  );
  return rows.map(({ id }) => id);
}
