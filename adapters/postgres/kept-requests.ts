import { isStorable } from '../storable.ts';
import { liftTimeLimit, query, queryOne, type Sql, type Transaction } from './database.ts';
import { matching } from './parties.ts';

// Requests outlive the client or the API key that made them, as evidence.

export type Asker = { client_id: string } | { api_key_id: string };

/**
 * Cuts the requests loose from an asker that is being deleted, whose id a new client may take. They lose all that
 * served only to poll, notify, repeat or use them. That there was a number to type is part of what was signed.
 */
export async function keepRequestsOf(tx: Transaction, asker: Asker): Promise<void> {
  await query(
    liftTimeLimit(tx),
    `with kept as (
       update requests set asker_deleted = true, auth_req_id_hash = 'kept ' || id, ping_sealed = null,
         code_mac = left(code_mac, 0), nonce = null, dpop_jkt = null, idempotency_hash = null, body_hash = null
       where ${matching(asker)} and not asker_deleted returning id
     ) delete from capabilities where request_id in (select id from kept)`,
    asker,
  );
}

/** The client or the key with this id, as far as requests name one. */
export async function askerWithId(sql: Sql, id: string): Promise<Asker | undefined> {
  if (!isStorable(id)) return undefined;
  const { ofClient, ofKey } = await queryOne<{ ofClient: boolean; ofKey: boolean }>(
    sql,
    `select exists (select from requests where client_id = :id) as "ofClient",
       exists (select from requests where api_key_id = :id) as "ofKey"`,
    { id },
  );
  if (ofClient) return { client_id: id };
  return ofKey ? { api_key_id: id } : undefined;
}

/** Whether keeping the requests of this API key could take more than a moment. */
export async function hasManyRequests(sql: Sql, keyId: string): Promise<boolean> {
  const text = 'select from requests where api_key_id = :keyId offset 1000 limit 1';
  return isStorable(keyId) && (await query(sql, text, { keyId })).length > 0;
}
