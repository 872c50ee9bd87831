import { ownersOf } from '../../../adapters/postgres/user-handles.ts';
import { lastDeletionOf, usernamesOf, users, type UserRow } from '../../../adapters/postgres/users.ts';
import type { Services } from '../../services.ts';
import { readingsOf } from './handles.ts';

export async function findEnabledUser({ db }: Services, id: string): Promise<UserRow | undefined> {
  const user = await users.find(db, id);
  return user?.disabled === false ? user : undefined;
}

export function userIdsPossiblyNamedBy({ db, rules }: Services, text: string): Promise<string[]> {
  return ownersOf(db, readingsOf(text, rules.phoneRegion));
}

/** The one user whom the text names. Text that could be read as two users names nobody. */
export async function userIdNamedBy(services: Services, text: string): Promise<string | undefined> {
  const owners = await userIdsPossiblyNamedBy(services, text);
  if (owners.length > 1)
    services.log.warn({ user_ids: owners }, 'a hint could mean several users, so it matched none');
  return owners.length === 1 ? owners[0] : undefined;
}

/** A way to show each of these users by name. One who has been deleted is shown by id. */
export async function namesFor({ db }: Services, ids: (string | null)[]): Promise<(id: string) => string> {
  const names = await usernamesOf(db, ids);
  return (id) => names.get(id) ?? id;
}

/** Whether a token that names this id may be from before another user with the id was deleted. */
export async function namesDeletedUser({ db }: Services, id: string, issuedAt = 0): Promise<boolean> {
  const deleted = await lastDeletionOf(db, id);
  return deleted !== null && issuedAt * 1000 <= deleted.getTime();
}
