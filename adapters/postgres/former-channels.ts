import { query, type Sql, type Transaction } from './database.ts';

export interface FormerChannelRow {
  id: string;
  user_id: string;
  kind: 'mail' | 'push';
  channel_sealed: string;
  /** Whether notices still go there. If not, it is kept only to be recognised if it comes back. */
  hears: boolean;
}

export async function putFormerChannel(
  tx: Transaction,
  row: FormerChannelRow,
  lifetime: number,
): Promise<void> {
  await query(
    tx,
    `insert into former_channels (id, user_id, kind, channel_sealed, hears, expires_at)
     values (:id, :user_id, :kind, :channel_sealed, :hears, now() + make_interval(secs => :lifetime))
     on conflict (id) do update set hears = excluded.hears, expires_at = excluded.expires_at`,
    { ...row, lifetime },
  );
}

/** The `most` oldest of each kind, so that nobody can push one out by adding others. */
export function formerChannelsOf(sql: Sql, userId: string, most: number): Promise<FormerChannelRow[]> {
  return query(
    sql,
    `select * from (
       select *, row_number() over (partition by kind order by seq) as place from former_channels
       where user_id = :userId and hears and expires_at > now()
     ) as hearing where place <= :most`,
    { userId, most },
  );
}

/** True if it was known. */
export async function deleteFormerChannel(sql: Sql, id: string): Promise<boolean> {
  const text = 'delete from former_channels where id = :id returning expires_at > now() as known';
  return (await query<{ known: boolean }>(sql, text, { id }))[0]?.known === true;
}
