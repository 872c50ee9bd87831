import { readFileSync } from 'node:fs';

import test from 'ava';

import { selectEvents } from '../../../adapters/postgres/audit-events.ts';
import { query } from '../../../adapters/postgres/database.ts';
import { createProgram } from '../../../app/cli/program.ts';
import { recordedReleases } from '../../promises/releases.js';
import { CIBA } from '../../support/callers.js';
import { runCommand } from '../../support/command-line.js';
import { enrolled, textOf } from '../../support/person.js';
import { connect } from '../../support/runtime.js';
import { serverFor, storesFor } from '../../support/server.js';

const server = serverFor(test);

/** Has a client do each thing that is recorded under its name. */
async function busyClient() {
  const { token } = (await server.admin('POST', '/registration-tokens', { name: 'Partner' })).body;
  const metadata = { grant_types: [CIBA, 'refresh_token'], backchannel_token_delivery_mode: 'poll' };
  const client = (await server.json(token, 'POST', '/oauth/register', metadata)).body;
  const parties = { client, user: await server.newUser() };
  const { access_token } = await server.tokens(parties);
  await server.revoke(client, access_token);
  const { refresh_token } = await server.tokens(parties, { scope: 'openid offline_access' });
  await server.revoke(client, refresh_token);
  await server.open(parties);
  await server.json(client.registration_access_token, 'DELETE', `/oauth/register/${client.client_id}`);
  return client;
}

test.serial("each actor's list has all the events that it caused, and no others", async (t) => {
  const client = await busyClient();
  await enrolled(server, await server.newUser());
  const byActor = Map.groupBy(await server.events(), ({ actor }) => actor);
  t.deepEqual([...new Set([...byActor.keys()].map((actor) => actor.split(':')[0]))].sort(), [
    'admin-token',
    'api-key',
    'client',
    'registration-token',
    'system',
    'user',
  ]);
  for (const [actor, events] of byActor) {
    const listed = await server.events({ actor });
    // The system may have done more meanwhile.
    t.deepEqual(actor === 'system' ? listed.slice(0, events.length) : listed, events, actor);
  }
  t.deepEqual(await server.events({ actor: `client:${client.client_id}`, client_id: 'another' }), []);
});

test("in each release's ledger, what a client did has that client's id", (t) => {
  for (const { pathOf } of recordedReleases()) {
    const lines = readFileSync(pathOf('ledger.jsonl'), 'utf8').trim().split('\n');
    const byClients = lines
      .map((line) => JSON.parse(line))
      .filter(({ actor }) => actor?.startsWith('client:'));
    t.true(byClients.length > 0);
    for (const { actor, client_id } of byClients) t.is(actor, `client:${client_id}`);
  }
});

test('an actor with the longest id is found, and text that is no actor is refused', async (t) => {
  const parties = await server.parties({ client_id: 'c'.repeat(255) });
  await server.open(parties);
  t.like(await server.events({ actor: `client:${'c'.repeat(255)}` }), [{ type: 'request.created' }]);
  for (const actor of ['', 'a%00', 'a+b', 'a&actor=b'])
    t.like((await server.admin('GET', `/audit-events?actor=${actor}`)).body, {
      errors: [{ field: 'actor' }],
    });
});

test.serial("the command and the console list one actor's events", async (t) => {
  const { id, key } = await server.newKey({ scopes: ['admin'] });
  await server.json(key, 'POST', '/admin/api/scopes', { name: 'made-by-key' });
  const { stdout } = await runCommand(createProgram, [
    ...['ledger', 'list', '--actor', `api-key:${id}`, '--json'],
    ...['--url', server.issuer, `--token=${server.adminToken}`],
  ]);
  t.deepEqual(
    JSON.parse(stdout).map(({ type }) => type),
    ['scope.created'],
  );

  const browser = await enrolled(server, await server.newUser({ admin: true }));
  const filtered = `/admin/ledger?actor=api-key%3A${id}`;
  t.true((await browser.get('/admin/ledger')).text.includes(`href="${filtered}"`));
  t.deepEqual(textOf(await browser.get(filtered)).match(/\w+\.created/g), ['scope.created']);
});

/** How many rows Postgres reads for the very statement that lists a page of this actor's events. */
async function rowsReadFor({ pool }, page, actor) {
  let plan;
  const held = new Map();
  async function acquire() {
    const connection = await pool.acquire();
    async function run(text, ...rest) {
      if (text.includes('from audit_events'))
        [{ 'QUERY PLAN': plan }] = await connection.run(`explain (analyze, format json) ${text}`, ...rest);
      return connection.run(text, ...rest);
    }
    held.set(run, connection);
    return { run };
  }
  await selectEvents({ pool: { acquire, release: ({ run }) => pool.release(held.get(run)) } }, page, {
    actor,
  });
  const mostIn = (node) =>
    Math.max(node['Actual Rows'] + (node['Rows Removed by Filter'] ?? 0), ...(node.Plans ?? []).map(mostIn));
  return mostIn(plan[0].Plan);
}

test.serial("a page reads none of the others' events, for any kind of actor, busy or not", async (t) => {
  const { db, close } = await connect((await storesFor(t)).settings);
  t.teardown(close);
  // Each has its events in one stretch, so a walk through the ledger in order would pass over all the others'.
  const busy = ['system', 'client:busy', 'admin-token', 'api-key:busy', 'user:busy', 'client:other'];
  const rare = ['anonymous', 'client:rare', 'policy:rare', 'registration-token:rare'];
  for (const actor of [...rare, ...busy]) {
    await query(
      db,
      `insert into audit_events (type, actor, client_id, detail)
       select 'some.thing', :actor ::text, substring(:actor ::text from '^client.(.*)'), '{}'
       from generate_series(1, :count ::int)`,
      { actor, count: busy.includes(actor) ? 2000 : 3 },
    );
  }
  await query(db, 'analyze audit_events');
  const pages = [
    { order: 'oldest' },
    { order: 'newest' },
    { cursor: '1000' },
    { order: 'newest', cursor: '11000' },
  ];
  for (const actor of [...busy, ...rare, 'user:nobody', 'client:nobody']) {
    for (const page of pages) {
      const read = await rowsReadFor(db, { limit: 10, ...page }, actor);
      t.true(read <= 11, `${actor} ${JSON.stringify(page)}: ${read}`);
    }
  }
});
