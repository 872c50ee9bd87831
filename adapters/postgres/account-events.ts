import type { RecordedEvent } from './audit-events.ts';
import { query, type Sql } from './database.ts';

/** An index holds only these, so another type needs a migration. */
export const ACCOUNT_EVENT_TYPES = [
  'user.created',
  'user.updated',
  'enrollment_link.created',
  'passkey.created',
  'passkey.renamed',
  'passkey.deleted',
  'passkey.held',
  'passkey.discarded',
  'push_device.added',
  'push_device.removed',
  'revocation.begun',
] as const;

export type AccountEvent = Pick<RecordedEvent, 'id' | 'at' | 'actor' | 'detail'> & {
  type: (typeof ACCOUNT_EVENT_TYPES)[number];
};

// Given a plain `=` and a busy user, the planner would walk through everyone's events in order.
export const ACCOUNT_EVENTS = `select seq::text as id, at, type, actor, detail from audit_events
  where user_id = any(array[:userId ::text]) and type in ('${ACCOUNT_EVENT_TYPES.join("', '")}')
    and seq < :before ::bigint and at >= (select created_at from users where id = :userId)
    and seq > (select coalesce(max(seq), 0) from (
      select seq from audit_events where type = 'user.deleted' and user_id = :userId offset 0
    ) as deletions)
  order by user_id desc, seq desc limit :limit`;

/** What was done to an account, newest first. A deleted user with the same id had another account. */
export function accountEventsOf(
  sql: Sql,
  userId: string,
  limit: number,
  before = '999999999999999999',
): Promise<AccountEvent[]> {
  return query(sql, ACCOUNT_EVENTS, { userId, limit, before });
}
