import test from 'ava';

import { basic, CIBA, outcome } from '../../../support/callers.js';
import { serverFor, storesFor } from '../../../support/server.js';
import { times, until } from '../../../support/until.js';

const server = serverFor(test);

const PENDING = [400, 'authorization_pending'];
const wait = (seconds) => ({ prefer: `wait=${seconds}` });
const applied = ({ headers }) => headers.get('preference-applied');

/** A poll that is waiting: a second one, sent after it, has waited its own second. `ended` is set by its answer. */
async function waiting(request, headers = wait(25)) {
  const held = { answer: request.poll({}, headers).finally(() => (held.ended = true)) };
  await request.poll({}, wait(1));
  return held;
}

/** A poll with a later start and a shorter wait has not ended when the held one has, if that one was woken. */
async function wokenBy(t, change, client) {
  const parties = await server.parties(client);
  const request = await server.open(parties);
  const held = await waiting(request, client ? {} : wait(25));
  t.falsy(held.ended);

  const control = await server.open(parties);
  const unwoken = control.poll({}, wait(15));
  await change(request, parties);
  const first = await Promise.race([held.answer, unwoken.then(() => 'the control')]);
  await control.decide('deny');
  return first;
}

test('an approval answers a waiting poll with tokens', async (t) => {
  const answer = await wokenBy(t, (request) => request.approve());
  t.deepEqual([answer.status, applied(answer)], [200, 'wait=25']);
});

test('a denial answers it, and a client can be set to wait without asking', async (t) => {
  const answer = await wokenBy(t, (request) => request.deny(), { long_poll_seconds: 24 });
  t.deepEqual([...outcome(answer), applied(answer)], [400, 'access_denied', 'wait=24']);
});

// Serial, so that the poll arrives within the request's three seconds.
test.serial('the expiry answers it, and no wait is longer than 25 s', async (t) => {
  const request = await server.open(await server.parties(), { requested_expiry: '3' });
  const answer = await request.poll({}, { prefer: 'respond-async, wait=3600' });
  t.deepEqual([...outcome(answer), applied(answer)], [400, 'expired_token', 'wait=25']);
});

test('a poll that has waited is pending, and is never told to slow down', async (t) => {
  const request = await server.open(await server.parties());
  await request.poll();
  for (let poll = 0; poll < 2; poll++) t.deepEqual(outcome(await request.poll({}, wait(1))), PENDING);
});

test('only the authenticated owner of a pending request is kept waiting', async (t) => {
  const parties = await server.parties({ long_poll_seconds: 25 });
  const request = await server.open(parties);
  for (const [client, headers] of [
    [await server.newClient(), wait(25)],
    [{ ...parties.client, client_secret: 'wrong' }, wait(25)],
    [parties.client, wait(0)],
  ]) {
    t.is(applied(await server.poll(client, request.auth_req_id, {}, headers)), null);
  }
  await request.approve();
  t.is(applied(await request.poll()), null);
});

test('of polls that wait together one gets the tokens, and no more than four wait', async (t) => {
  const request = await server.open(await server.parties());
  const early = [];
  const answers = times(10, () => request.poll({}, wait(25)).then((answer) => (early.push(answer), answer)));
  await until(() => early.length === 6);
  await request.approve();
  const waited = (await answers).filter(applied);
  t.deepEqual(waited.map(({ status }) => status).sort(), [200, 400, 400, 400]);
});

test('a poll whose client has gone redeems nothing', async (t) => {
  const parties = await server.parties();
  const request = await server.open(parties);
  const leaving = new AbortController();
  const body = new URLSearchParams({ grant_type: CIBA, auth_req_id: request.auth_req_id });
  const gone = fetch(server.url('/oauth/token'), {
    method: 'POST',
    headers: { authorization: basic(parties.client), ...wait(25) },
    body,
    signal: leaving.signal,
  });
  await request.poll({}, wait(1));
  leaving.abort();
  await t.throwsAsync(gone, { name: 'AbortError' });
  await request.poll({}, wait(1));
  await request.approve();
  t.is((await request.poll()).status, 200);
});

test('more polls can wait than the database has connections', async (t) => {
  const client = await server.newClient();
  const requests = await times(30, async () => server.open({ client, user: await server.newUser() }));
  const held = await Promise.all(requests.map((request) => waiting(request)));
  t.false(held.some(({ ended }) => ended));
  await Promise.all(requests.map((request) => request.approve()));
  for (const { answer } of held) t.is((await answer).status, 200);
});

test.serial('shutdown answers waiting polls as pending, instead of cutting them off', async (t) => {
  const own = await (await storesFor(t)).start();
  const { answer } = await waiting(await own.open(await own.parties()));
  await own.close();
  t.deepEqual(outcome(await answer), PENDING);
});

test.serial(
  'a poll that waits on the standard path is not served by a secret, a scope or a key of before',
  async (t) => {
    async function afterChange(change) {
      const parties = await server.parties({ slow_down_limit: 50 });
      const request = await server.open(parties, { scope: 'openid email' });
      const held = await waiting(request);
      const changed = await change(`/clients/${parties.client.client_id}`);
      await request.approve();
      const next = () => server.poll({ ...parties.client, ...changed.body }, request.auth_req_id);
      return [outcome(await held.answer), outcome(await next())];
    }
    const TOKENS = [200, undefined];
    const REFUSED = [400, 'invalid_grant'];
    for (const [change, outcomes] of [
      [(at) => server.admin('POST', `${at}/rotate-secret`, { overlap_seconds: 0 }), [PENDING, TOKENS]],
      [(at) => server.admin('PATCH', at, { scope: 'openid' }), [PENDING, REFUSED]],
      [() => server.admin('POST', '/signing-keys/rotate', { immediate: true }), [PENDING, TOKENS]],
      [() => server.newScope(), [TOKENS, REFUSED]],
    ])
      t.deepEqual(await afterChange(change), outcomes);
  },
);
