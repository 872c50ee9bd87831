// What another client feels while a large and busy one is disabled or revoked.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';

import { onPostgres } from '../support/stores.js';
import { times } from '../support/until.js';
import { callsFor } from './calls.js';
import { percentile, rounded } from './measure.js';
import { BUILDS } from './servers.js';
import { newSite } from './site.js';

const GRANTS = 200_000;
const PENDING = 5000;
const USERS = 10_000;
const CALLERS = 16;
const LONGEST_MS = 300_000;

/** Copies of the one real row, whatever columns this version has. */
const copies = (table, changes) => `insert into ${table}
  select copy.* from (select one from ${table} as one limit 1) as model, generate_series(1, ${GRANTS}) as n,
    jsonb_populate_record(model.one, jsonb_build_object(${changes}, 'expires_at', now() + interval '1 hour')) as copy`;

const WAYS = {
  disabled: ({ admin, client_id }) => admin.admin('PATCH', `/clients/${client_id}`, { disabled: true }),
  revoked: ({ admin, client_id }) => admin.admin('POST', '/revocations', { client: client_id }),
};

async function measure(bench, kind, way) {
  const site = await newSite(bench, { users: USERS, pending: PENDING, kind });
  const { server, databaseUrl } = site;
  await onPostgres(databaseUrl, copies('grants', `'id', 'g' || n`));
  await onPostgres(databaseUrl, copies('tokens', `'id_hash', 't' || n, 'grant_id', 'g' || n`));
  await onPostgres(databaseUrl, 'vacuum analyze');
  const other = callsFor(await site.admin.newClient({ max_request_lifetime: 900 }), site.key);
  const lastUser = (at) => `u${USERS - 1 - (at % 1000)}`;
  await other.flow(server, lastUser(0));

  const [started, latencies] = [performance.now(), []];
  let [over, failed, asked] = [false, 0, 0];
  async function repeat(step) {
    while (!over && performance.now() - started < LONGEST_MS) await step();
  }
  // The large client goes on asking, each caller five times a second, whatever it is answered.
  const large = times(CALLERS, () =>
    repeat(() => Promise.allSettled([site.calls.ask(server, `u${asked++ % PENDING}`), sleep(200)])),
  );
  const bystander = repeat(async () => {
    const begun = performance.now();
    await other.flow(server, lastUser(latencies.length + 1)).catch(() => failed++);
    latencies.push(performance.now() - begun);
  });

  const { status, text } = await WAYS[way](site).finally(() => (over = true));
  const seconds = (performance.now() - started) / 1000;
  await Promise.all([large, bystander]);
  assert.equal(status, 200, text);
  assert.deepEqual(await onPostgres(databaseUrl, `select from grants where id like 'g%' limit 1`), []);
  await server.stop();
  return {
    seconds: rounded(seconds, 1),
    'flows of the other client': latencies.length,
    failed,
    'p50 ms': rounded(percentile(latencies, 0.5)),
    'most ms': rounded(Math.max(...latencies)),
  };
}

export async function withdrawal(bench) {
  const rows = {};
  for (const kind of BUILDS) rows[`${kind}, disabled`] = await measure(bench, kind, 'disabled');
  rows['ours, revoked'] = await measure(bench, 'ours', 'revoked');
  console.log(`\nA client with ${GRANTS} grants and tokens, and ${PENDING} pending requests`);
  console.table(rows);
}
