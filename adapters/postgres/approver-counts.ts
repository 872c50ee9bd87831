import { LIVE_KEY } from './api-keys.ts';
import { queryOne, type Sql } from './database.ts';
import type { Quorum } from './terms.ts';

/** None is counted beyond the quorum. */
export interface ApproverCounts {
  members: number;
  with_passkey: number;
  /** With a passkey, or in a group that an authenticator's key names. */
  enrolled: number;
  /** Those, and anyone at all while some authenticator's key decides for everybody. */
  reachable: number;
}

const PASSKEY = 'exists (select from passkeys where user_id = users.id)';
const authenticator = (condition: string): string =>
  `exists (select from api_keys where 'authenticator' = any(scopes) and ${LIVE_KEY} and ${condition})`;

/** How many enabled people could fill the seats of a quorum. */
export function countApprovers(
  sql: Sql,
  { group, quorum, user }: Quorum,
  except: string[],
): Promise<ApproverCounts> {
  const count = (condition: string): string => `(select count(*)::int from (
    select from users where ${user ? 'id = :who' : 'groups @> array[:who ::text]'}
      and not disabled and id <> all(:except ::text[]) and (${condition}) limit :quorum
  ) as counted)`;
  const enrolled = `${PASSKEY} or ${authenticator('api_keys.groups && users.groups')}`;
  return queryOne(
    sql,
    `select ${count('true')} as members, ${count(PASSKEY)} as with_passkey, ${count(enrolled)} as enrolled,
       ${count(`${enrolled} or ${authenticator(`api_keys.groups = '{}'`)}`)} as reachable`,
    { who: user ?? group, quorum, except },
  );
}
