import { userIdOfSubject } from '../../../adapters/postgres/pairwise-subjects.ts';
import type { Services } from '../../services.ts';
import type { ClientRules } from './client-rules.ts';

/** The `sub` by which this client knows the user: their id, or one for its sector alone (OpenID Connect Core 8.1). */
export function subjectFor({ keys }: Services, { sector }: ClientRules, userId: string): string {
  return sector === undefined ? userId : keys.mac('pairwise', sector, userId);
}

export function userIdFor(
  { db }: Services,
  { sector }: ClientRules,
  subject: string,
): Promise<string | undefined> {
  return sector === undefined ? Promise.resolve(subject) : userIdOfSubject(db, sector, subject);
}
