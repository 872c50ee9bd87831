import { liftTimeLimit, query, queryOne, type Sql, type Transaction } from './database.ts';
import type { VoteGrounds } from './grounds.ts';

// Finding and deleting grants and tokens in bulk. The searches take no lock.

/** Grants that have all that is given here. */
export interface GrantFilter {
  id?: string;
  client_id?: string;
  user_id?: string;
  /** One of its votes has all the fields of one of these. */
  votes?: Partial<VoteGrounds>[];
  /** That vote, or any if none is described, was cast at or after this time. */
  since?: Date;
}

export async function grantIdsMatching(sql: Sql, filter: GrantFilter): Promise<string[]> {
  const { votes = [{}], since = new Date(0), ...columns } = filter;
  const equal = Object.keys(columns).map((column) => `and ${column} = :${column}`);
  const rows = await query<{ id: string }>(
    liftTimeLimit(sql),
    `select id from grants where expires_at > now() ${equal.join(' ')} and exists (
       select from jsonb_array_elements(grounds -> 'votes') as vote
       where vote @> any(:votes ::jsonb[]) and (vote ->> 'decided_at')::timestamptz >= :since
     )`,
    { ...columns, votes: votes.map((vote) => JSON.stringify(vote)), since },
  );
  return rows.map(({ id }) => id);
}

const LIVE = 'consumed_at is null and expires_at > now()';

export async function countLiveTokens(sql: Sql, grantIds: string[]): Promise<number> {
  const text = `select count(*)::int from tokens where grant_id = any(:grantIds) and ${LIVE}`;
  return (await queryOne<{ count: number }>(sql, text, { grantIds })).count;
}

export interface DeletedGrant {
  id: string;
  client_id: string;
  user_id: string;
  request_id: string | null;
}

/** Their tokens go with them. */
export function deleteGrants(tx: Transaction, ids: string[]): Promise<DeletedGrant[]> {
  return query(
    tx,
    `delete from grants where id = any(array(select id from grants where id = any(:ids) order by id for update))
     returning id, client_id, user_id, grounds ->> 'request_id' as request_id`,
    { ids },
  );
}

/** The hashes of a client's own tokens, and of its pushed requests, which belong to no grant. */
export async function ownTokenHashes(sql: Sql, clientId: string, since = new Date(0)): Promise<string[]> {
  const rows = await query<{ id_hash: string }>(
    liftTimeLimit(sql),
    `select id_hash from tokens where client_id = :clientId and grant_id is null and ${LIVE}
       and expires_at - make_interval(secs => (payload ->> 'exp')::bigint - (payload ->> 'iat')::bigint) >= :since`,
    { clientId, since },
  );
  return rows.map(({ id_hash }) => id_hash);
}

export function deleteOwnTokens(tx: Transaction, hashes: string[]): Promise<unknown[]> {
  return query(
    tx,
    `delete from tokens where model in ('ClientCredentials', 'PushedAuthorizationRequest') and id_hash = any(:hashes)
     returning 1`,
    { hashes },
  );
}
