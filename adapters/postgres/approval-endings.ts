import { query, type Sql } from './database.ts';
import type { RequestRow } from './requests.ts';

export interface EndingEvent {
  type: 'approval.ended' | 'capability.revoked' | 'grant.revoked' | 'access.revoked';
  at: Date;
  reason: string | null;
}

/**
 * The first event that took an approval, or its tokens, back. What a client or a user revokes names no request, so it
 * is found by the two of them, up to the client's deletion: after that the id may be another's.
 */
export async function firstEndingOf(sql: Sql, request: RequestRow): Promise<EndingEvent | undefined> {
  const { id, client_id, user_id, grant_id, settled_at } = request;
  const [event] = await query<EndingEvent>(
    sql,
    `select type, at, detail ->> 'reason' as reason from (
       select * from audit_events
       where request_id = :id and type in ('approval.ended', 'capability.revoked', 'grant.revoked')
       union all
       select * from audit_events as event where user_id = :user_id and client_id = :client_id and at >= :settled_at
         and (type = 'access.revoked' or type = 'grant.revoked' and detail ->> 'grant_id' = :grant_id)
         and not exists (select from audit_events
           where type = 'client.deleted' and client_id = :client_id and at >= :settled_at and seq < event.seq)
     ) as endings order by at, seq limit 1`,
    { id, client_id, user_id, grant_id, settled_at },
  );
  return event;
}
