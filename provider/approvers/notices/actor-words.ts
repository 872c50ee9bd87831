import { apiKeys } from '../../../adapters/postgres/api-keys.ts';
import type { Sql } from '../../../adapters/postgres/database.ts';
import { users } from '../../../adapters/postgres/users.ts';

/** Who changed somebody else's account, to follow "by". An admin whose id has since been given anew is not named. */
export async function actorInWords(sql: Sql, actor: string, at?: Date): Promise<string> {
  const id = actor.slice(actor.indexOf(':') + 1);
  if (actor.startsWith('user:')) {
    const admin = await users.find(sql, id);
    const same = admin && (at === undefined || admin.created_at <= at);
    return same ? `the admin "${admin.username}"` : 'an admin who has since been deleted';
  }
  if (actor.startsWith('api-key:')) {
    const key = await apiKeys.find(sql, id);
    return key ? `the API key "${key.name}"` : 'an API key that has since been deleted';
  }
  return actor === 'admin-token' ? 'the admin token' : 'the server';
}
