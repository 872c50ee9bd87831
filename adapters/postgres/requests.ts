import { isStorable } from '../storable.ts';
import { query, queryOne, type Sql, type Transaction } from './database.ts';

export type RequestState = 'pending' | 'approved' | 'denied' | 'expired' | 'redeemed';

export interface NewRequestRow {
  id: string;
  auth_req_id_hash: string;
  client_id: string;
  user_id: string;
  scope: string;
  binding_message: string | null;
  acr_values: string[];
  nonce: string | null;
  ping_sealed: string | null;
}

export interface RequestRow extends NewRequestRow {
  state: RequestState;
  grant_id: string | null;
  created_at: Date;
  expires_at: Date;
  /** Past its expiry by the database's clock, which is the one that all instances share. */
  lapsed: boolean;
}

export interface DecidedRequestRow extends RequestRow {
  acr: string | null;
  amr: string[] | null;
  decided_at: Date | null;
}

export type NamedRequestRow = RequestRow & { client_name: string | null };

/** A client or a user. */
export type Party = { column: 'client_id' | 'user_id'; id: string };

const COLUMNS = 'requests.*, requests.expires_at <= clock_timestamp() as lapsed';
const NAMED = `select ${COLUMNS}, clients.metadata ->> 'client_name' as client_name
  from requests join clients on clients.id = requests.client_id`;

export function insertRequest(
  tx: Transaction,
  request: NewRequestRow,
  lifetime: number,
): Promise<RequestRow> {
  return queryOne(
    tx,
    `insert into requests
       (id, auth_req_id_hash, client_id, user_id, scope, binding_message, acr_values, nonce, ping_sealed, expires_at)
     values (:id, :auth_req_id_hash, :client_id, :user_id, :scope, :binding_message, :acr_values, :nonce,
       :ping_sealed, clock_timestamp() + make_interval(secs => :lifetime))
     returning ${COLUMNS}`,
    { ...request, lifetime },
  );
}

export async function findRequest(sql: Sql, id: string): Promise<NamedRequestRow | undefined> {
  if (!isStorable(id)) return undefined;
  const [row] = await query<NamedRequestRow>(sql, `${NAMED} where requests.id = :id`, { id });
  return row;
}

export async function findByAuthReqId(sql: Sql, hash: string): Promise<DecidedRequestRow | undefined> {
  const [row] = await query<DecidedRequestRow>(
    sql,
    `select ${COLUMNS}, decisions.acr, decisions.amr, decisions.decided_at
     from requests left join decisions on decisions.request_id = requests.id and decisions.user_id = requests.user_id
     where auth_req_id_hash = :hash`,
    { hash },
  );
  return row;
}

export function pendingFor(sql: Sql, userId: string, limit: number): Promise<NamedRequestRow[]> {
  return query(
    sql,
    `${NAMED} where user_id = :userId and state = 'pending' and expires_at > now()
     order by requests.created_at desc limit :limit`,
    { userId, limit },
  );
}

// The transitions. Each is one conditional UPDATE, and returns only the rows that it moved.

export async function markDecided(
  tx: Transaction,
  id: string,
  outcome: { state: 'approved'; grantId: string } | { state: 'denied'; grantId: null },
): Promise<RequestRow | undefined> {
  const [row] = await query<RequestRow>(
    tx,
    `update requests set state = :state, grant_id = :grantId, settled_at = now()
     where id = :id and state = 'pending' and expires_at > clock_timestamp() returning ${COLUMNS}`,
    { id, ...outcome },
  );
  return row;
}

export async function markRedeemed(tx: Transaction, hash: string): Promise<RequestRow | undefined> {
  const [row] = await query<RequestRow>(
    tx,
    `update requests set state = 'redeemed', redeemed_at = now()
     where auth_req_id_hash = :hash and state = 'approved' and expires_at > clock_timestamp()
     returning ${COLUMNS}`,
    { hash },
  );
  return row;
}

export function markPartyDenied(tx: Transaction, { column, id }: Party): Promise<RequestRow[]> {
  return query(
    tx,
    `update requests set state = 'denied', settled_at = now()
     where ${column} = :id and state = 'pending' and expires_at > clock_timestamp() returning ${COLUMNS}`,
    { id },
  );
}

export function markExpired(tx: Transaction, limit: number): Promise<RequestRow[]> {
  return query(
    tx,
    `update requests set state = 'expired', settled_at = now()
     where id = any(array(
       select id from requests where state = 'pending' and expires_at <= now()
       order by expires_at limit :limit for update skip locked
     )) returning ${COLUMNS}`,
    { limit },
  );
}
