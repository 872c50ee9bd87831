import { liftTimeLimit, queryOne, type Sql } from './database.ts';
import type { Asker } from './kept-requests.ts';
import { matching } from './parties.ts';
import { OPEN } from './requests.ts';

// What a deletion would erase, and what it would leave. These take no lock.

const REQUESTS = 'count(*)::int as requests, count(grant_id)::int as receipts';

export function countsOfAsker(
  sql: Sql,
  asker: Asker,
): Promise<{ requests: number; receipts: number; last_expiry: Date | null }> {
  return queryOne(
    liftTimeLimit(sql),
    `select ${REQUESTS}, max(expires_at) as last_expiry from requests where ${matching(asker)} and not asker_deleted`,
    asker,
  );
}

type UserCounts = Record<'requests' | 'receipts' | 'passkeys' | 'grants' | 'votes' | 'events', number>;

/** A vote on a request that is still pending is dropped, and one from before the account is a namesake's. */
export function countsOfUser(sql: Sql, id: string): Promise<UserCounts> {
  return queryOne(
    liftTimeLimit(sql),
    `select ${REQUESTS},
       (select count(*)::int from passkeys where user_id = :id) as passkeys,
       (select count(*)::int from grants where user_id = :id and expires_at > now()) as grants,
       (select count(*)::int from decisions join requests as other on other.id = request_id
        where decisions.user_id = :id and groups <> '{}' and not (${OPEN})
          and decided_at >= (select created_at from users where id = :id)) as votes,
       (select count(*)::int from audit_events
        where user_id = :id or (actor = :actor and actor not like 'client:%')) as events
     from requests where user_id = :id`,
    { id, actor: `user:${id}` },
  );
}
