import { ownersOf } from '../../../adapters/postgres/user-handles.ts';
import { usernamesOf, users, type UserRow } from '../../../adapters/postgres/users.ts';
import type { Services } from '../../services.ts';
import { readingsOf } from './handles.ts';

export async function findEnabledUser({ db }: Services, id: string): Promise<UserRow | undefined> {
  const user = await users.find(db, id);
  return user?.disabled === false ? user : undefined;
}

/** The one user whom the text names. Text that could be read as two users names nobody. */
export async function userIdNamedBy({ db, rules, log }: Services, text: string): Promise<string | undefined> {
  const owners = await ownersOf(db, readingsOf(text, rules.phoneRegion));
  if (owners.length > 1)
    log.warn({ user_ids: owners }, 'a hint could mean several users, so it matched none');
  return owners.length === 1 ? owners[0] : undefined;
}

/** A way to show each of these users by name. One who has been deleted is shown by id. */
export async function namesFor({ db }: Services, ids: (string | null)[]): Promise<(id: string) => string> {
  const names = await usernamesOf(db, ids);
  return (id) => names.get(id) ?? id;
}
