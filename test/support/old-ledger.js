import { decodeJwt } from 'jose';

import { query, transaction } from '../../adapters/postgres/database.ts';
import { checkpoint } from '../../provider/evidence/ledger/sealing.ts';
import { runtimeOn } from './runtime.js';

export const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10);

/** Runs statements that the ledger's triggers would refuse, as the owner of the database can. */
export function pastTheTriggers(db, ...statements) {
  const triggers = (verb) =>
    ['audit_events', 'checkpoints', 'prunes'].map((table) => `alter table ${table} ${verb} trigger user`);
  return transaction(db, async (tx) => {
    for (const statement of [...triggers('disable'), ...statements, ...triggers('enable')])
      await query(tx, statement);
  });
}

/** Chains all events anew, as if they had been written that many days ago. */
export async function ageLedger(runtime, days) {
  await pastTheTriggers(
    runtime.db,
    `update audit_events set at = at - interval '${days * 24} hours', position = null, hash = null`,
    'delete from checkpoints',
  );
  return checkpoint(runtime);
}

/** Adds events from that many days ago, and gives the checkpoint after them. */
export async function addOldEvents(runtime, days, count, request_id = null) {
  await query(
    runtime.db,
    `insert into audit_events (at, type, actor, request_id, detail)
     select now() - make_interval(days => :days), 'test.filled', 'system', :request_id, '{}' from generate_series(1, :count)`,
    { days, count, request_id },
  );
  return checkpoint(runtime);
}

export const PRUNING_ON = { COUNTERSIGN_PRUNE_MIN_AGE_DAYS: 1 };

/** Makes the first events of a new store old enough to be pruned, before a server starts on it. */
export async function withOldBeginning(settings) {
  const runtime = await runtimeOn(settings);
  await ageLedger(runtime, 10).finally(runtime.close);
}

/** What to send to prune those. */
export async function oldBeginningOf(server) {
  const { text } = await server.admin('GET', `/ledger/archive?before=${daysAgo(5)}`);
  const { position, hash } = decodeJwt(JSON.parse(text.trim().split('\n').at(-1)).checkpoint);
  return { position, hash };
}
