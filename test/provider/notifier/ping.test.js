import test from 'ava';
import { Webhook } from 'standardwebhooks';

import { outcome } from '../../support/callers.js';
import { pingClient, receiverFor } from '../../support/receiver.js';
import { serverFor, storesFor } from '../../support/server.js';
import { until } from '../../support/until.js';

const server = serverFor(test);

async function openPinged(url, { on = server, ...fields } = {}) {
  const parties = await on.parties(pingClient(url));
  const request = await on.open(parties, {
    client_notification_token: 'a-long-enough-ping-token',
    ...fields,
  });
  const outcomes = async () =>
    (await request.history())
      .filter((type) => type.startsWith('notification.'))
      .map((type) => type.split('.')[1]);
  /** What came of each attempt, once no more will be made. */
  const attempts = () => until(async () => /delivered|failed|dropped/.test(await outcomes()) && outcomes());
  return { ...parties, ...request, outcomes, attempts };
}

test('a ping carries the bearer token and the auth_req_id alone, once the decision can be redeemed', async (t) => {
  const token = `${'A-._~+/'.repeat(146)}==`;
  let polled;
  const receiver = await receiverFor(t, async () => {
    polled = await request.poll();
    return 204;
  });
  const request = await openPinged(`${receiver.url}?shop=1`, { client_notification_token: token });
  t.deepEqual(receiver.calls, []);
  await request.approve();

  t.deepEqual(await request.attempts(), ['delivered']);
  t.is(receiver.calls.length, 1);
  t.like(receiver.calls[0], {
    method: 'POST',
    url: '/notify?shop=1',
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    body: JSON.stringify({ auth_req_id: request.auth_req_id }),
  });
  t.is(polled.status, 200);
});

test('a denial and an expiry are pinged too', async (t) => {
  const receiver = await receiverFor(t);
  const denied = await openPinged(receiver.url);
  const lapsed = await openPinged(receiver.url, { requested_expiry: 1 });
  await denied.deny();
  t.deepEqual([await denied.attempts(), await lapsed.attempts()], [['delivered'], ['delivered']]);
  t.deepEqual(outcome(await denied.poll()), [400, 'access_denied']);
  t.deepEqual(outcome(await lapsed.poll()), [400, 'expired_token']);
});

test('a decision does not wait for its ping, and a ping client may poll meanwhile', async (t) => {
  const { promise: released, resolve: release } = Promise.withResolvers();
  const receiver = await receiverFor(t, () => released);
  const request = await openPinged(receiver.url);
  await request.approve();
  t.deepEqual(await request.outcomes(), []);
  t.is((await request.poll()).status, 200);
  release(204);
  t.is((await request.attempts()).at(-1), 'delivered');
});

const PASSING = {
  'a 500': () => 500,
  'a 503': () => 503,
  'a 429': () => 429,
  'a dropped connection': (response) => response.destroy(),
  silence: () => {},
};

for (const [fault, answer] of Object.entries(PASSING)) {
  test(`a ping is sent again after ${fault}`, async (t) => {
    const receiver = await receiverFor(t, (response, attempt) => (attempt === 1 ? answer(response) : 204));
    const request = await openPinged(receiver.url);
    await request.approve();
    t.deepEqual(await request.attempts(), ['retrying', 'delivered']);
    t.is(receiver.calls[1].body, receiver.calls[0].body);
  });
}

for (const status of [301, 400, 401, 403, 404, 408]) {
  test(`a ping is not sent again after a ${status}, and the tokens can still be had`, async (t) => {
    const receiver = await receiverFor(t, (response) =>
      response.writeHead(status, { location: '/elsewhere' }).end(),
    );
    const [request, witness] = [
      await openPinged(receiver.url),
      await openPinged((await receiverFor(t, (_, attempt) => (attempt < 3 ? 500 : 204))).url),
    ];
    await request.approve();
    t.deepEqual(await request.attempts(), ['failed']);

    // By the time that a later ping has been retried twice, a retry of this one would have come.
    await witness.approve();
    await witness.attempts();
    t.is(receiver.calls.length, 1);
    t.is((await request.poll()).status, 200);
  });
}

test('a 200 with a body is a delivery', async (t) => {
  const request = await openPinged((await receiverFor(t, (response) => response.end('thanks'))).url);
  await request.approve();
  t.deepEqual(await request.attempts(), ['delivered']);
});

test('a client that is disabled is pinged no more', async (t) => {
  const request = await openPinged((await receiverFor(t, () => 500)).url);
  await request.approve();
  await until(async () => (await request.outcomes()).includes('retrying'));
  await server.admin('PATCH', `/clients/${request.client.client_id}`, { disabled: true });
  t.is((await request.attempts()).at(-1), 'dropped');
});

test.serial('a ping that is owed survives a restart', async (t) => {
  let status = 503;
  const receiver = await receiverFor(t, () => status);
  const stores = await storesFor(t);
  const first = await stores.start();
  const request = await openPinged(receiver.url, { on: first });
  await request.approve();
  await first.close();

  status = 204;
  const second = await stores.start();
  await until(async () => (await second.events({ type: 'notification.delivered' })).length === 1);
  t.is((await second.poll(request.client, JSON.parse(receiver.calls.at(-1).body).auth_req_id)).status, 200);
});

for (const [why, settings] of [
  ['the issuer is not loopback', { COUNTERSIGN_ISSUER: 'https://id.example.com' }],
  ['the allowed list is empty', { COUNTERSIGN_OUTBOUND_ALLOW: '' }],
]) {
  test.serial(`loopback is not pinged when ${why}, and the admin can see why`, async (t) => {
    const receiver = await receiverFor(t);
    const strict = await (await storesFor(t)).start(settings);
    const request = await openPinged(`https://localhost:${receiver.port}/`, { on: strict });
    await request.approve();
    t.deepEqual(await request.attempts(), ['failed']);
    t.regex(
      (await strict.events({ type: 'notification.failed' }))[0].detail.reason,
      /COUNTERSIGN_OUTBOUND_ALLOW/,
    );
    t.is(receiver.connections, 0);
  });
}

test.serial(
  'an authenticator is told of a new request by a signed webhook, with one id over its retries',
  async (t) => {
    const receiver = await receiverFor(t, (_, attempt) => (attempt === 1 ? 500 : 200), { plain: true });
    const bystander = await receiverFor(t);
    const own = await (await storesFor(t)).start();
    const key = await own.newKey({ webhook_url: receiver.url });
    await own.newKey({ webhook_url: bystander.url, scopes: ['admin', 'approvals'] });
    await own.newKey({ webhook_url: bystander.url, disabled: true });
    const parties = await own.parties();
    const request = await own.open(parties, { binding_message: 'Pay 10 €' });

    const { body, headers } = await until(() => receiver.calls[1]);
    const [listed] = await own.pending(parties.user);
    t.deepEqual(new Webhook(key.webhook_secret).verify(body, headers), {
      type: 'request.created',
      timestamp: listed.created_at,
      data: listed,
    });
    t.is(headers['webhook-id'], receiver.calls[0].headers['webhook-id']);
    t.false(body.includes(request.auth_req_id));
    t.is(bystander.connections, 0);
  },
);

test.serial('a webhook is given up on once its request is settled', async (t) => {
  const own = await (await storesFor(t)).start();
  await own.newKey({ webhook_url: (await receiverFor(t, () => 500)).url });
  const request = await own.open(await own.parties());
  await request.deny();
  t.true(await until(async () => (await request.history()).includes('notification.dropped')));
});

test.serial(
  "a receiver that hangs gets only its share of the workers, and another's ping goes by it",
  async (t) => {
    const { promise: released, resolve: release } = Promise.withResolvers();
    const hanging = await receiverFor(t, () => released);
    const parties = await server.parties(pingClient(hanging.url));
    const backlog = 80;
    for (let count = 0; count < backlog; count++)
      await server.ask(parties.client, {
        login_hint: parties.user.id,
        client_notification_token: 'a-long-enough-ping-token',
      });
    // Disabling the user denies them all in one transaction.
    await server.admin('PATCH', `/users/${parties.user.id}`, { disabled: true });
    await until(() => hanging.calls.length > 0);

    const request = await openPinged((await receiverFor(t)).url);
    await request.approve();
    t.deepEqual(await request.attempts(), ['delivered']);
    t.true(hanging.calls.length < backlog / 2);

    release(204);
    const delivered = { type: 'notification.delivered', client_id: parties.client.client_id };
    await until(async () => (await server.events(delivered)).length === backlog);
  },
);
