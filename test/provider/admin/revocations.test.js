import { setTimeout as sleep } from 'node:timers/promises';

import test from 'ava';

import { agentOn, problem } from '../../support/agents.js';
import { CIBA, outcome } from '../../support/callers.js';
import { bankOn, newPolicy, relayed } from '../../support/co-approval.js';
import { authorization, REDIRECT_URI, walk } from '../../support/code-flow.js';
import { enrolled, partiesWithPasskey } from '../../support/person.js';
import { serverFor } from '../../support/server.js';
import { times } from '../../support/until.js';

const server = serverFor(test);

const NOTHING = { requests: 0, votes: 0, approvals: 0, capabilities: 0, grants: 0, tokens: 0 };
const LASTING = { scope: 'openid offline_access' };

/** Holds the dry run to the real one, and a second revocation to finding nothing. Gives the counts that are not zero. */
async function revoke(t, body) {
  const counts = async (dry_run) => {
    const answer = await server.admin('POST', '/revocations', { ...body, dry_run });
    t.like(answer, { status: 200, body: { dry_run } });
    return Object.fromEntries(Object.keys(NOTHING).map((name) => [name, answer.body[name]]));
  };
  const [foreseen, ended] = [await counts(true), await counts(false)];
  t.deepEqual(foreseen, ended);
  t.deepEqual(await counts(false), NOTHING);
  return Object.fromEntries(Object.entries(ended).filter(([, count]) => count > 0));
}

const works = async ({ access_token }) => (await server.userinfo(access_token)).status === 200;

test('revoking a client ends its requests, approvals and tokens, and leaves it and other clients working', async (t) => {
  const parties = await server.parties({ grant_types: [CIBA, 'refresh_token', 'client_credentials'] });
  const bystander = await server.tokens({ ...parties, client: await server.newClient() });
  const tokens = await server.tokens(parties, LASTING);
  const own = (await server.form('/oauth/token', parties.client, { grant_type: 'client_credentials' })).body;
  const [pending, approved] = [await server.open(parties), await server.open(parties)];
  await approved.approve();

  const { client_id: client } = parties.client;
  t.deepEqual(
    (await server.admin('POST', '/revocations', { client, dry_run: true })).body.request_ids.sort(),
    [pending.id, approved.id].sort(),
  );
  t.deepEqual(await revoke(t, { client }), { requests: 1, approvals: 1, grants: 1, tokens: 3 });
  t.deepEqual(outcome(await pending.poll()), [400, 'access_denied']);
  t.deepEqual(outcome(await approved.poll()), [400, 'invalid_grant']);
  t.deepEqual(outcome(await server.refresh(parties.client, tokens.refresh_token)), [400, 'invalid_grant']);
  t.deepEqual(await server.introspect(parties.client, own.access_token), { active: false });
  t.deepEqual(
    [await works(tokens), await works(bystander), await works(await server.tokens(parties))],
    [false, true, true],
  );

  const events = (await server.events({ client_id: client, actor: 'admin-token' })).slice(1, 6);
  t.deepEqual(events.map(({ type }) => type).sort(), [
    'approval.ended',
    'grant.revoked',
    'request.denied',
    'revocation.begun',
    'revocation.finished',
  ]);
  t.like(events.at(-1).detail, { client, grants: 1, tokens: 3 });
});

test('revoking a request cancels it while it is pending, and later ends what came of it', async (t) => {
  const parties = await server.parties();
  const [pending, redeemed, other] = [
    await server.open(parties),
    await server.open(parties, LASTING),
    await server.open(parties),
  ];
  await redeemed.approve();
  const tokens = (await redeemed.poll()).body;
  t.deepEqual(await revoke(t, { request: pending.id }), { requests: 1 });
  t.deepEqual(await revoke(t, { request: redeemed.id }), { grants: 1, tokens: 2 });
  t.deepEqual(
    [outcome(await pending.poll())[1], outcome(await other.poll())[1]],
    ['access_denied', 'authorization_pending'],
  );
  t.false(await works(tokens));

  const agent = await agentOn(server);
  const { request, token } = await agent.capability();
  t.deepEqual(await revoke(t, { request: request.id }), { capabilities: 1 });
  t.deepEqual(problem(await agent.use(token)), [410, 'gone']);
});

test("revoking an authenticator's key, even a deleted one, ends the tokens that it helped to approve", async (t) => {
  const [key, parties] = [await server.newKey(), await server.parties()];
  const agent = await agentOn(server, { policy: { quorum: 2 }, members: 2 });
  const [half, request] = [await agent.open(), await server.open(parties)];
  await relayed(server, key, half, agent.members[0]);
  await relayed(server, key, request, parties.user);
  const [tokens, others] = [(await request.poll()).body, await server.tokens(parties)];
  t.like((await server.admin('POST', '/revocations', { api_key: key.id, dry_run: true })).body, {
    votes: 1,
    grants: 1,
  });
  t.like(await agent.read(half), { approvals: [{ approvals: 1 }] });

  await server.admin('DELETE', `/api-keys/${key.id}`);
  t.true(await works(tokens));
  t.deepEqual(await revoke(t, { api_key: key.id }), { grants: 1, tokens: 1 });
  t.deepEqual([await works(tokens), await works(others)], [false, true]);
});

test("revoking an agent's key ends its requests and capabilities, and it can ask again", async (t) => {
  const agent = await agentOn(server);
  const [pending, { token }] = [await agent.open(), await agent.capability()];
  t.deepEqual(await revoke(t, { api_key: agent.apiKey.id }), { requests: 1, capabilities: 1 });
  t.like(await agent.read(pending), { status: 'rejected', reason: 'an admin revoked it' });
  t.deepEqual(
    [(await agent.use(token)).status, (await agent.use((await agent.capability()).token)).status],
    [410, 200],
  );
});

test('revoking a user ends what they hold, what they helped to approve, and their sessions', async (t) => {
  const bank = await bankOn(server);
  await newPolicy(server, { scope: bank.scope, approver_group: bank.group });
  const [approver] = bank.members;
  const browser = await enrolled(server, approver);
  const [half, whole] = [await server.open(bank, bank.asking()), await server.open(bank, bank.asking())];
  for (const request of [half, whole]) await bank.vote(request, approver);
  await whole.approve();
  const helped = (await whole.poll()).body;
  const [own, unrelated] = [await server.tokens({ ...bank, user: approver }), await server.tokens(bank)];
  await server.open({ ...bank, user: approver });

  t.deepEqual(await revoke(t, { user: approver.id }), { requests: 1, votes: 1, grants: 2, tokens: 2 });
  t.deepEqual(await server.introspect(bank.client, helped.access_token), { active: false });
  t.deepEqual([await works(own), await works(unrelated), await browser.signedIn()], [false, true, false]);
  t.is((await bank.vote(half, bank.user)).body.status, 'pending');
});

test('revoking a passkey, even a removed one, ends what it gave by CIBA and in the browser, and nothing of another', async (t) => {
  const parties = await partiesWithPasskey(server, { redirect_uris: [REDIRECT_URI] });
  const browsers = [parties.browser, await enrolled(server, parties.user)];
  const held = [];
  for (const browser of browsers) {
    const request = await server.open(parties);
    await browser.approve(request);
    const { url, redeem } = authorization(server, parties.client);
    held.push([(await request.poll()).body, (await redeem((await walk(browser, url)).code)).body]);
  }
  const path = `/users/${parties.user.id}/passkeys`;
  const [lost, kept] = (await server.admin('GET', path)).body.items;
  const working = () => Promise.all(held.flat().map(works));

  await server.admin('DELETE', `${path}/${lost.id}`);
  t.deepEqual(await working(), [true, true, true, true]);
  t.deepEqual(await revoke(t, { passkey: lost.id }), { grants: 2, tokens: 2 });
  t.deepEqual([await working(), await browsers[1].signedIn()], [[false, false, true, true], true]);
  await revoke(t, { passkey: kept.id });
  t.deepEqual([await working(), await browsers[1].signedIn()], [[false, false, false, false], false]);
});

test('since leaves alone what was asked or approved before it', async (t) => {
  for (const kind of ['client', 'user', 'api_key']) {
    const [key, parties] = [
      await server.newKey(),
      await server.parties({ grant_types: [CIBA, 'client_credentials'] }),
    ];
    async function holdings() {
      const [pending, approved, redeemed] = [
        await server.open(parties),
        await server.open(parties),
        await server.open(parties),
      ];
      for (const request of [approved, redeemed]) await relayed(server, key, request, parties.user);
      const tokens = (await redeemed.poll()).body;
      const own = (await server.form('/oauth/token', parties.client, { grant_type: 'client_credentials' }))
        .body;
      return async () => [
        (await pending.poll()).body.error === 'authorization_pending',
        (await approved.poll()).status === 200,
        await works(tokens),
        (await server.introspect(parties.client, own.access_token)).active,
      ];
    }
    const before = await holdings();
    const since = new Date(Date.now() + 2).toISOString();
    await sleep(4);
    const after = await holdings();

    await revoke(t, {
      [kind]: { client: parties.client.client_id, user: parties.user.id, api_key: key.id }[kind],
      since,
    });
    t.deepEqual(await before(), [true, true, true, true], kind);
    t.deepEqual(await after(), [kind === 'api_key', false, false, kind !== 'client'], kind);
  }
});

test("a user's token counts from its approval, though they voted before that", async (t) => {
  const bank = await bankOn(server);
  await newPolicy(server, { scope: bank.scope, approver_group: bank.group });
  const request = await server.open(bank, bank.asking());
  await bank.vote(request, bank.user);
  const since = new Date(Date.now() + 2).toISOString();
  await sleep(4);
  await bank.vote(request, bank.members[0]);
  t.is((await request.poll()).status, 200);
  t.like(await revoke(t, { user: bank.user.id, since }), { grants: 1 });
});

test('more requests than one batch holds are all ended', async (t) => {
  const { client, user } = await server.parties();
  await times(130, () => server.ask(client, { login_hint: user.id }));
  t.deepEqual(await revoke(t, { client: client.client_id }), { requests: 130 });
});

test('a revocation that names nothing, two things or the future is refused', async (t) => {
  const { id } = await server.newUser();
  for (const body of [
    {},
    { user: id, client: 'a' },
    { user: id, since: '2999-01-01T00:00:00Z' },
    { user: id, since: 'today' },
    { user: id, dry_run: 'true' },
  ])
    t.deepEqual(
      problem(await server.admin('POST', '/revocations', body)),
      [400, 'invalid_input'],
      JSON.stringify(body),
    );
  for (const kind of ['request', 'user', 'client', 'api_key', 'passkey'])
    t.deepEqual(
      problem(await server.admin('POST', '/revocations', { [kind]: 'misspelt' })),
      [404, 'not_found'],
      kind,
    );
});
