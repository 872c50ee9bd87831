import { audit, type AuditEvent } from './audit-events.ts';
import {
  allOrFirstFailure,
  lockNamed,
  query,
  sendWithoutWaiting,
  transaction,
  type Sql,
  type Transaction,
} from './database.ts';

// Events that a caller can repeat at no cost. The first few in a window are written, and the rest are counted.

export const WINDOW_SECONDS = 15 * 60;
export const MOST_ALIKE = 5;
export const MOST_IN_ALL = 500;

/** Events are alike if they have the same type, the same actor and the same of these. */
export interface Likeness {
  door?: string;
  code?: string;
  /** The record that it is about. Only for what no caller can vary at will, since `MOST_IN_ALL` then does not apply. */
  subject?: string;
}

export interface Repeat extends Likeness {
  event: AuditEvent;
}

interface Window {
  key: string;
  summary: AuditEvent;
  written: number;
  left_out: number;
}

const SUMMARY = 'repeats.counted';
const OF_ALL: Window = { key: 'all', summary: { type: SUMMARY, actor: 'system' }, written: 0, left_out: 0 };

function newWindow({ event: { type, actor, client_id }, door, code, subject }: Repeat): Window {
  const summary: AuditEvent = {
    type: SUMMARY,
    actor,
    client_id: actor.startsWith('client:') ? client_id : null,
    detail: { type, door, code, subject },
  };
  return { key: JSON.stringify([type, actor, door, code, subject]), summary, written: 0, left_out: 0 };
}

/** Instances take turns here, so the bounds hold for all of them together. Gives whether each event was written. */
export async function auditRepeats(tx: Transaction, repeats: Repeat[]): Promise<boolean[]> {
  const keys = [OF_ALL.key, ...new Set(repeats.map((repeat) => newWindow(repeat).key))];
  const [, rows] = await allOrFirstFailure([
    lockNamed(tx, 'repeats'),
    query<Window>(tx, 'select key, summary, written, left_out::float8 from repeats where key = any(:keys)', {
      keys,
    }),
  ]);
  const windows = new Map(rows.map((row) => [row.key, row]));
  const all = windows.get(OF_ALL.key) ?? { ...OF_ALL };
  windows.set(all.key, all);

  const outcomes = repeats.map((repeat) => {
    const fresh = newWindow(repeat);
    const own = windows.get(fresh.key);
    const shared = repeat.subject === undefined;
    if ((own?.written ?? 0) >= MOST_ALIKE || (shared && all.written >= MOST_IN_ALL)) {
      // Past the bound on all, no window is opened: each would end with an event.
      (own ?? all).left_out++;
      return false;
    }
    windows.set(fresh.key, { ...(own ?? fresh), written: (own?.written ?? 0) + 1 });
    if (shared) all.written++;
    void audit(tx, repeat.event);
    return true;
  });

  await sendWithoutWaiting(
    tx,
    `insert into repeats (key, summary, written, left_out)
     select * from json_to_recordset(:windows) as given (key text, summary jsonb, written integer, left_out bigint)
     on conflict (key) do update set written = excluded.written, left_out = excluded.left_out`,
    { windows: JSON.stringify([...windows.values()]) },
  );
  return outcomes;
}

/** For an act that changed nothing which the ledger would show. False if its event was only counted. */
export async function auditRepeat(tx: Transaction, event: AuditEvent, subject?: string): Promise<boolean> {
  return (await auditRepeats(tx, [{ event, subject }])).includes(true);
}

/** Ends the windows whose time is up, each with one event if any were left out. */
export async function closeWindows(db: Sql, seconds = WINDOW_SECONDS): Promise<void> {
  const over = 'repeats where since <= now() - make_interval(secs => :seconds)';
  if ((await query(db, `select 1 from ${over} limit 1`, { seconds })).length === 0) return;
  await transaction(db, async (tx) => {
    await lockNamed(tx, 'repeats');
    const closed = await query<Window & { since: Date }>(
      tx,
      `delete from ${over} returning summary, left_out::float8, since`,
      { seconds },
    );
    for (const { summary, left_out: count, since } of closed)
      if (count > 0) await audit(tx, { ...summary, detail: { ...summary.detail, count, since } });
  });
}
