// What it costs to ask whether an approval still stands: CPU, and round trips to Postgres.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

import { compare, drive } from './measure.js';
import { BUILDS } from './servers.js';
import { newSite } from './site.js';

const CALLERS = 32;
const USERS = 1500;
const POLICIES = 20;
/** Long enough that statements which are sent together have all gone before the first is answered. */
const DELAY_MS = 5;

/** A relay that counts each time a connection sends after it was answered. */
async function countingRelay({ defer }, databaseUrl) {
  const url = new URL(databaseUrl);
  const target = { host: url.hostname, port: Number(url.port || 5432), noDelay: true };
  const relay = { trips: 0 };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect(target);
    let answered = true;
    near.on('error', () => {}).on('close', () => far.destroy());
    far.on('error', () => {}).on('close', () => near.destroy());
    far.on('data', (bytes) => {
      answered = true;
      near.write(bytes);
    });
    near.on('data', (bytes) => {
      relay.trips += Number(answered);
      answered = false;
      setTimeout(() => far.write(bytes), DELAY_MS);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(() => server.close());
  url.host = `127.0.0.1:${server.address().port}`;
  return Object.assign(relay, { url: url.href });
}

/** For each call, the least over many flows, which leaves out the sweeper's and the queue's own. */
async function roundTrips(bench, { calls, databaseUrl, start, server: { kind } }) {
  const relay = await countingRelay(bench, databaseUrl);
  const server = await start(kind, { DATABASE_URL: relay.url });
  const least = {};
  async function counted(name, ...args) {
    const before = relay.trips;
    const result = await calls[name](server, ...args);
    least[name] = Math.min(least[name] ?? Infinity, relay.trips - before);
    return result;
  }
  await drive(60, 1, async (at) => {
    const user = `u${at}`;
    const id = await counted('ask', user);
    await counted('approve', user, await counted('list', user));
    await counted('userinfo', user, await counted('redeem', user, id));
  });
  await server.stop();
  return least;
}

export async function standing(bench) {
  const sites = [];
  for (const kind of BUILDS) {
    const site = await newSite(bench, { users: USERS, kind });
    for (let at = 0; at < POLICIES; at++)
      await site.admin.admin('POST', '/policies', { scope: `other${at}`, effect: 'deny' });
    sites.push({ ...site, tokens: [] });
  }

  const flows = sites.map((site) => ({
    ...site,
    operation: async (at) => (site.tokens[at] = await site.calls.flow(site.server, `u${at}`)),
  }));
  await compare('Whole flow', flows, { count: USERS, callers: CALLERS, rounds: 7 });
  const userinfos = sites.map((site) => ({
    ...site,
    operation: (at) => site.calls.userinfo(site.server, `u${at % USERS}`, site.tokens[at % USERS]),
  }));
  await compare('JWT userinfo', userinfos, { count: 2 * USERS, callers: CALLERS, rounds: 7 });

  const trips = {};
  for (const site of sites) trips[site.server.kind] = await roundTrips(bench, site);
  console.log('\nRound trips to Postgres');
  console.table(trips);
}
