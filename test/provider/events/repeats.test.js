import test from 'ava';

import { selectEvents } from '../../../adapters/postgres/audit-events.ts';
import { query, transaction } from '../../../adapters/postgres/database.ts';
import { auditRepeat, closeWindows, MOST_ALIKE, MOST_IN_ALL } from '../../../adapters/postgres/repeats.ts';
import { recordRefusal } from '../../../provider/events/refusals.ts';
import { agentOn, problem } from '../../support/agents.js';
import { connect, silent } from '../../support/runtime.js';
import { storesFor } from '../../support/server.js';
import { times, until } from '../../support/until.js';

test.serial(
  'refusals are bounded for each actor and in all, and each one is written or counted',
  async (t) => {
    const { settings, start } = await storesFor(t);
    const { db, close } = await connect(settings);
    t.teardown(close);
    const eventsOf = async (filter) => (await selectEvents(db, { limit: 5000 }, filter)).items;
    // Refusals gather for each pool, as they do for each instance.
    const instances = [1, 2, 3].map(() => ({ db: { pool: Object.create(db.pool) }, log: silent }));
    const refuse = (at, actor, code = 'invalid_scope') =>
      recordRefusal(instances[at % 3], 'ciba', { actor, code });

    await times(60, (at) => refuse(at, 'client:till'));
    await refuse(0, 'client:till', 'blocked');
    await times(MOST_IN_ALL + 100, (at) => refuse(at, `client:varied-${at}`));
    await until(
      async () => (await query(db, `select from repeats where key = 'all' and left_out = 106`)).length,
    );
    t.is((await eventsOf({ actor: 'client:till' })).length, MOST_ALIKE + 1);
    t.is((await eventsOf({ type: 'request.refused' })).length, MOST_IN_ALL);
    const byAdmin = { type: 'revocation.begun', actor: 'admin-token' };
    t.true(await transaction(db, (tx) => auditRepeat(tx, byAdmin, 'till')));

    await closeWindows(db);
    t.deepEqual(await eventsOf({ type: 'repeats.counted' }), []);
    await query(db, `update repeats set since = since - interval '15 minutes'`);
    await query(
      db,
      `alter table audit_events add constraint jam check (type <> 'capability.refused') not valid`,
    );
    await close();

    const server = await start();
    const counted = await until(async () => {
      const events = await server.events({ type: 'repeats.counted' });
      return events.length > 0 && events.toSorted((a, b) => a.detail.count - b.detail.count);
    });
    const detail = { type: 'request.refused', door: 'ciba', code: 'invalid_scope', count: 55 };
    t.like(counted, [
      { actor: 'client:till', client_id: 'till', detail },
      { actor: 'system', detail: { count: 106 } },
    ]);
    t.is(counted.length, 2);

    // A refusal whose event cannot be stored is answered as any other, and the next window takes events again.
    const agent = await agentOn(server, { policy: { effect: 'deny' } });
    t.deepEqual(problem(await agent.exchange({ approvalRequestId: 'none' })), [404, 'not_found']);
    t.true(server.log.some((line) => line.includes('a refusal could not be recorded')));
    await agent.ask();
    t.like(await server.events({ actor: `api-key:${agent.apiKey.id}` }), [{ type: 'request.refused' }]);
  },
);
