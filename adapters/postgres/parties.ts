import { queryOne, type Transaction } from './database.ts';

export type Pair = { user_id: string; client_id: string };

/** A client, a user, what is between the two, or an API key. */
export type Parties = Pick<Pair, 'user_id'> | Pick<Pair, 'client_id'> | Pair | { api_key_id: string };

/** The condition for their rows. Its bindings are `parties` itself. */
export function matching(parties: Parties): string {
  return ['user_id', 'client_id', 'api_key_id']
    .filter((column) => column in parties)
    .map((column) => `${column} = :${column}`)
    .join(' and ');
}

/** Whether both are enabled. They then stay so until the transaction ends. `case` has the client locked first. */
export async function shareLockPartiesIfEnabled(
  tx: Transaction,
  clientId: string,
  userId: string | null,
): Promise<boolean> {
  const { held } = await queryOne<{ held: boolean }>(
    tx,
    `select case when not exists (select from clients where id = :clientId and not disabled for share) then false
       else :userId ::text is null or exists (select from users where id = :userId and not disabled for share)
     end as held`,
    { clientId, userId },
  );
  return held;
}
