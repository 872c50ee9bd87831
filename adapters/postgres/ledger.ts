import type { AuditEvent } from './audit-events.ts';
import { liftTimeLimit, query, queryOne, type Sql, type Transaction } from './database.ts';
import type { Link } from './ledger-link.ts';

export type EventRow = Required<AuditEvent> & { seq: string; at: Date };

export interface CheckpointRow {
  position: number;
  jwt: string;
  created_at: Date;
}

const EVENT = 'seq::text, at, type, actor, request_id, client_id, user_id, detail';

export async function hasUnsealed(sql: Sql): Promise<boolean> {
  return (await query(sql, 'select 1 from audit_events where position is null limit 1')).length > 0;
}

export function unsealedEvents(tx: Transaction, limit: number): Promise<EventRow[]> {
  return query(
    tx,
    `select ${EVENT} from audit_events where position is null order by audit_events.seq limit :limit`,
    { limit },
  );
}

export async function lastLink(sql: Sql): Promise<Link | undefined> {
  const text =
    'select position::float8, hash from audit_events where position is not null order by audit_events.position desc limit 1';
  return (await query<Link>(sql, text))[0];
}

export async function storeLinks(tx: Transaction, links: (Link & { seq: string })[]): Promise<void> {
  await query(
    tx,
    `update audit_events set position = link.position, hash = link.hash
     from json_to_recordset(:links) as link (seq bigint, position bigint, hash text) where audit_events.seq = link.seq`,
    { links: JSON.stringify(links) },
  );
}

export async function hashAt(sql: Sql, position: number): Promise<string | undefined> {
  const text = 'select hash from audit_events where position = :position';
  return (await query<Link>(sql, text, { position }))[0]?.hash;
}

/** The first entry after a position that is from this time or later. Times are only roughly in order. */
export async function firstPositionSince(sql: Sql, after: number, since: Date): Promise<number | undefined> {
  const text =
    'select min(position)::float8 as position from audit_events where position > :after and at >= :since';
  const { position } = await queryOne<{ position: number | null }>(liftTimeLimit(sql), text, {
    after,
    since,
  });
  return position ?? undefined;
}

/** Those after `after`, up to and including `last`. */
export function sealedEvents(sql: Sql, after: number, last: number): Promise<(EventRow & Link)[]> {
  return query(
    sql,
    `select ${EVENT}, position::float8, hash from audit_events
     where position > :after and position <= :last order by audit_events.position`,
    { after, last },
  );
}

export async function insertCheckpoint(sql: Sql, position: number, jwt: string): Promise<void> {
  await query(
    sql,
    'insert into checkpoints (position, jwt) values (:position, :jwt) on conflict do nothing',
    { position, jwt },
  );
}

const CHECKPOINT = 'select position::float8, jwt, created_at from checkpoints';

export async function lastCheckpoint(
  sql: Sql,
  upTo = Number.MAX_SAFE_INTEGER,
): Promise<CheckpointRow | undefined> {
  const text = `${CHECKPOINT} where position <= :upTo order by checkpoints.position desc limit 1`;
  return (await query<CheckpointRow>(sql, text, { upTo }))[0];
}

export function checkpointsBetween(sql: Sql, after: number, last: number): Promise<CheckpointRow[]> {
  return query(sql, `${CHECKPOINT} where position > :after and position <= :last`, { after, last });
}
