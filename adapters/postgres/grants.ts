import { query, queryOne, sendWithoutWaiting, type Sql, type Transaction } from './database.ts';
import { lookUp } from './lookups.ts';
import { matching, type Pair, type Parties } from './parties.ts';
import type { Detail } from './terms.ts';

/** The part of a grant's payload that says what it allows, in the library's form. */
export interface Granted {
  openid?: { scope?: string; claims?: string[] };
  resources?: Record<string, string>;
  rar?: Detail[];
}

export interface GrantRow {
  id: string;
  client_id: string;
  user_id: string;
  payload: Record<string, unknown>;
}

export async function upsertGrant(tx: Transaction, grant: GrantRow, lifetime: number): Promise<void> {
  await sendWithoutWaiting(
    tx,
    `insert into grants (id, client_id, user_id, payload, expires_at)
     values (:id, :client_id, :user_id, :payload, now() + make_interval(secs => :lifetime))
     on conflict (id) do update set payload = excluded.payload, expires_at = excluded.expires_at`,
    { ...grant, payload: JSON.stringify(grant.payload), lifetime },
  );
}

export async function findGrant(sql: Sql, id: string): Promise<GrantRow | undefined> {
  const [row] = await lookUp<GrantRow>(sql, 'select * from grants where id = :id and expires_at > now()', {
    id,
  });
  return row;
}

/** Its tokens go with it. */
export function deleteGrant(tx: Transaction, id: string): Promise<(Pair & { grant_id: string })[]> {
  return query(tx, 'delete from grants where id = :id returning client_id, user_id, id as grant_id', { id });
}

/** Gives how many there were. */
export async function deleteGrantsOf(tx: Transaction, parties: Parties): Promise<number> {
  const counted = `with gone as (delete from grants where ${matching(parties)} returning 1) select count(*)::int from gone`;
  return (await queryOne<{ count: number }>(tx, counted, parties)).count;
}

export interface HeldAccess {
  client_id: string;
  client_name: string;
  self_registered: boolean;
  expires_at: Date;
  granted: Granted;
}

/** What each client holds of the user's. Grants of the same things count as one, which ends with the last. */
export function accessHeldOf(sql: Sql, userId: string): Promise<HeldAccess[]> {
  return query(
    sql,
    `select client_id, coalesce(metadata ->> 'client_name', client_id) as client_name, self_registered,
       held.expires_at, granted
     from (
       select client_id, max(expires_at) as expires_at, payload - 'iat' - 'exp' as granted
       from grants where user_id = :userId and expires_at > now() group by client_id, granted
     ) as held join clients on clients.id = client_id
     order by client_name, held.expires_at desc`,
    { userId },
  );
}
