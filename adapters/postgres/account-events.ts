import type { RecordedEvent } from './audit-events.ts';
import { query, type Sql } from './database.ts';

/** An index holds only these, in this order, so another type needs a migration. */
const ACCOUNT_EVENT_TYPES = [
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

// The index is on this expression. Given the plain columns, the planner would take the index on one of them, and
// read all of a user's flows or everyone's events of these types.
const ACCOUNT = `(case when type in ('${ACCOUNT_EVENT_TYPES.join("', '")}') then user_id end)`;

const SINCE_LAST_DELETION = `seq > all (select seq from audit_events where type = 'user.deleted' and user_id = :userId)`;

export const PASSKEYS_MADE = `select from audit_events
  where ${ACCOUNT} = :userId ::text and type = 'passkey.created' and ${SINCE_LAST_DELETION}`;

export const ACCOUNT_EVENTS = `select seq::text as id, at, type, actor, detail from (
    select * from audit_events where ${ACCOUNT} = any(array[:userId ::text]) and seq < :before ::bigint
    order by ${ACCOUNT} desc, seq desc limit :limit
  ) as newest
  where at >= (select created_at from users where id = :userId) and ${SINCE_LAST_DELETION} order by seq desc`;

/** What was done to an account, newest first. A deleted user with the same id had another account. */
export function accountEventsOf(
  sql: Sql,
  userId: string,
  limit: number,
  before = '999999999999999999',
): Promise<AccountEvent[]> {
  return query(sql, ACCOUNT_EVENTS, { userId, limit, before });
}
