import { setTimeout as sleep } from 'node:timers/promises';

import test from 'ava';

import { outcome } from '../../../support/callers.js';
import { serverFor } from '../../../support/server.js';
import { times, until } from '../../../support/until.js';

// With an interval this long, every poll after the first is too soon however slow the machine is.
const server = serverFor(test, { COUNTERSIGN_POLL_INTERVAL: 300 });
const brisk = serverFor(test, { COUNTERSIGN_POLL_INTERVAL: 1 });

const PENDING = [400, 'authorization_pending'];

test('the first poll is pending, and one too soon after it gets slow_down with Retry-After', async (t) => {
  const request = await server.open(await server.parties());
  const first = await request.poll();
  t.deepEqual(outcome(first), PENDING);
  t.is(first.headers.get('www-authenticate'), null);

  const second = await request.poll();
  t.deepEqual(outcome(second), [400, 'slow_down']);
  t.is(second.headers.get('retry-after'), '300');
});

test('a poll a little early is on time', async (t) => {
  const request = await brisk.open(await brisk.parties());
  for (let round = 0; round < 3; round++) {
    t.deepEqual(outcome(await request.poll()), PENDING);
    await sleep(750);
  }
});

test('polling too fast does not lock a client out', async (t) => {
  const request = await brisk.open(await brisk.parties());
  await request.poll();
  t.true(await until(async () => (await request.poll()).body.error === 'authorization_pending'));
});

test('a decided request is answered at once, however soon', async (t) => {
  const parties = await server.parties();
  const [approved, denied] = [await server.open(parties), await server.open(parties)];
  for (const request of [approved, denied]) t.deepEqual(outcome(await request.poll()), PENDING);

  await approved.approve();
  await denied.deny();
  t.is((await approved.poll()).status, 200);
  t.deepEqual(outcome(await denied.poll()), [400, 'access_denied']);
  t.deepEqual(outcome(await denied.poll()), [400, 'access_denied']);
});

test("others' polls are refused alike, are not counted, and leave the request as it was", async (t) => {
  const parties = await server.parties();
  const request = await server.open(parties);
  const stranger = await server.newClient();
  const guess = await server.poll(stranger, 'no-such-id');
  t.deepEqual(outcome(guess), [400, 'invalid_grant']);

  t.deepEqual((await server.poll(stranger, request.auth_req_id)).body, guess.body);
  const impostor = { ...parties.client, client_secret: 'wrong' };
  t.deepEqual(outcome(await server.poll(impostor, request.auth_req_id)), [401, 'invalid_client']);
  t.deepEqual(outcome(await request.poll()), PENDING);

  await request.approve();
  t.deepEqual((await server.poll(stranger, request.auth_req_id)).body, guess.body);
  t.is((await request.poll()).status, 200);
});

test("the approver's id for a request cannot be redeemed", async (t) => {
  const parties = await server.parties();
  const request = await server.open(parties);
  await request.approve();
  t.deepEqual(outcome(await server.poll(parties.client, request.id)), [400, 'invalid_grant']);
});

test('a late poll gets expired_token, and a late decision 409', async (t) => {
  const parties = await server.parties();
  const request = await server.open(parties, { requested_expiry: 1 });
  await until(async () => (await server.pending(parties.user)).length === 0);
  t.deepEqual(outcome(await request.poll()), [400, 'expired_token']);
  t.like(await request.decide('approve'), { status: 409, body: { code: 'already_settled' } });

  await until(async () => (await request.history()).includes('request.expired'));
  t.deepEqual(outcome(await request.poll()), [400, 'expired_token']);
  t.deepEqual(await request.history(), ['request.created', 'request.expired']);
});

test.serial('an approval that is not redeemed in time gets expired_token', async (t) => {
  const request = await server.open(await server.parties(), { requested_expiry: 6 });
  await request.approve();
  // A poll that names a resource is refused without using the approval up.
  await until(
    async () => (await request.poll({ resource: 'https://api.example.com' })).body.error !== 'invalid_target',
  );
  t.deepEqual(outcome(await request.poll()), [400, 'expired_token']);
});

test('of twenty simultaneous polls after an approval, one gets tokens and they work', async (t) => {
  const parties = await server.parties();
  for (let round = 0; round < 10; round++) {
    const request = await server.open(parties, { scope: 'openid offline_access' });
    await request.approve();
    const answers = await times(20, () => request.poll());
    const paid = answers.filter(({ status }) => status === 200);
    t.is(paid.length, 1);
    t.is(answers.filter(({ body }) => body.error === 'invalid_grant').length, 19);

    t.deepEqual(outcome(await request.poll()), [400, 'invalid_grant']);
    t.is((await server.userinfo(paid[0].body.access_token)).status, 200);
    t.is((await server.refresh(parties.client, paid[0].body.refresh_token)).status, 200);
    t.deepEqual(await request.history(), ['request.created', 'request.approved', 'request.redeemed']);
  }
});

test('a redemption that fails leaves the approval usable', async (t) => {
  const request = await server.open(await server.parties());
  await request.approve();
  t.deepEqual(outcome(await request.poll({ resource: 'https://api.example.com' })), [400, 'invalid_target']);
  t.deepEqual(await request.history(), ['request.created', 'request.approved']);
  t.is((await request.poll()).status, 200);
});

test('a decision is final', async (t) => {
  const parties = await server.parties();
  const denied = await server.open(parties);
  await denied.deny();
  t.is((await denied.decide('approve')).status, 409);
  t.deepEqual(outcome(await denied.poll()), [400, 'access_denied']);

  const approved = await server.open(parties);
  await approved.approve();
  t.is((await approved.decide('deny')).status, 409);
  const { access_token } = (await approved.poll()).body;
  for (const decision of ['approve', 'deny']) t.is((await approved.decide(decision)).status, 409);
  t.deepEqual(outcome(await approved.poll()), [400, 'invalid_grant']);
  t.is((await server.userinfo(access_token)).status, 200);
});

test('of simultaneous decisions one is acknowledged, and it is the one that the client gets', async (t) => {
  const parties = await server.parties();
  for (let round = 0; round < 4; round++) {
    const request = await server.open(parties);
    const answers = await times(20, (index) => request.decide((index + round) % 2 ? 'approve' : 'deny'));
    const [winner, ...others] = answers.toSorted((a, b) => a.status - b.status);
    t.is(winner.status, 200);
    t.true(others.every(({ status }) => status === 409));
    t.deepEqual(
      outcome(await request.poll()),
      winner.body.status === 'approved' ? [200, undefined] : [400, 'access_denied'],
    );
  }
});
