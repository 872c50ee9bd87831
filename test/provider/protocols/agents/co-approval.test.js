import test from 'ava';
import { decodeJwt } from 'jose';

import { agentOn } from '../../../support/agents.js';
import { outcome, unique } from '../../../support/callers.js';
import { enrolled, partiesWithPasskey } from '../../../support/person.js';
import { serverFor, storesFor } from '../../../support/server.js';
import { times } from '../../../support/until.js';

const server = serverFor(test);

/** A scope that takes one approver from each of two groups. */
async function underTwoGroups() {
  const { name } = await server.newScope();
  const groups = [unique('risk'), unique('finance')];
  for (const approver_group of groups)
    await server.admin('POST', '/policies', { scope: name, approver_group });
  return { scope: `openid ${name}`, groups };
}

test('a member of two groups fills one seat, and moves over for someone who can fill only that one', async (t) => {
  const { scope, groups } = await underTwoGroups();
  const both = await server.newUser({ groups });
  for (const group of groups) {
    const request = await server.open(await server.parties(), { scope });
    await request.approve();
    t.is((await request.approve({ user: both.id })).status, 'pending');
    t.is(
      (await request.approve({ user: (await server.newUser({ groups: [group] })).id })).status,
      'approved',
    );
  }
});

test("the client's choice of authenticator does not bind the other approvers", async (t) => {
  const { scope, groups } = await underTwoGroups();
  const request = await server.open(await server.parties(), { scope, acr_values: 'idp:local' });
  t.is((await request.decide('deny')).status, 403);
  t.is((await request.decide('deny', { user: (await server.newUser({ groups })).id })).body.status, 'denied');
});

test('a policy on a scope also holds for its claims, asked for by name', async (t) => {
  const claim = unique('claim');
  await server.admin('POST', '/policies', {
    scope: (await server.newScope({ claims: [claim] })).name,
    effect: 'deny',
  });
  const { client, user } = await server.parties();
  const claims = JSON.stringify({ id_token: { [claim]: null } });
  t.deepEqual(outcome(await server.ask(client, { login_hint: user.id, claims })), [403, 'access_denied']);
});

test('an agent that floods an inbox hides no other request', async (t) => {
  const agent = await agentOn(server);
  const [user] = agent.members;
  const own = await server.open({ client: await server.newClient(), user });
  for (let batch = 0; batch < 10; batch++) await times(10, () => agent.open());
  t.true((await (await enrolled(server, user)).get('/approvals')).text.includes(own.id));
});

test('no request is routed to an authenticator whose key has expired', async (t) => {
  const acr = unique('urn:acr:');
  await server.newKey({ acr_values: [acr], expires_at: new Date(Date.now() - 1000).toISOString() });
  const parties = await partiesWithPasskey(server);
  t.is((await parties.browser.approve(await server.open(parties, { acr_values: acr }))).status, 200);
});

test('an essential acr comes back even when the authenticator reports none', async (t) => {
  const tokens = await server.tokens(await server.parties(), {
    claims: '{"id_token":{"acr":{"essential":true}}}',
  });
  t.is(decodeJwt(tokens.id_token).acr, 'urn:countersign:acr:external');
});

test('a settled request gets 409, even from an authenticator that could not have approved it', async (t) => {
  const parties = await server.parties({ require_passkey: true });
  const request = await server.open(parties);
  t.is((await request.decide('approve')).status, 403);
  await server.admin('PATCH', `/clients/${parties.client.client_id}`, { disabled: true });
  t.is((await request.decide('approve')).status, 409);
});

test('an authenticator is told max_age, and auth_time is that of the decision', async (t) => {
  const parties = await server.parties();
  const asked = Math.floor(Date.now() / 1000);
  const request = await server.open(parties, { max_age: '0' });
  t.like(await server.pending(parties.user), [{ context: { max_age: 0 } }]);
  await request.approve();
  t.true(decodeJwt((await request.poll()).body.id_token).auth_time >= asked);
  const refused = await server.ask(parties.client, { login_hint: parties.user.id, max_age: 'soon' });
  t.like(refused, { status: 400, body: { error: 'invalid_request' } });
});

test.serial('repeats of one ask do not silence the next request', async (t) => {
  const own = await (await storesFor(t)).start({ COUNTERSIGN_PROMPTS_PER_MINUTE: 2 });
  const agent = await agentOn(own);
  for (let repeat = 0; repeat < 3; repeat++) await agent.ask({}, { 'idempotency-key': 'same' });
  const silenced = async () =>
    JSON.stringify(await own.events({ request_id: (await agent.open()).id })).includes('PROMPTS_PER_MINUTE');
  t.deepEqual([await silenced(), await silenced()], [false, true]);
});
