import { createLocalJWKSet, decodeJwt, jwtVerify } from 'jose';

import { verifyLedger, verifyReceipt } from '../../app/index.ts';

import { outcome, send } from './callers.js';
import { authorization, walk } from './code-flow.js';
import { softwarePasskey } from './passkey.js';
import { browserOn, enrolled, textOf } from './person.js';

async function checkPayment(
  t,
  server,
  { client_id, secrets, asked, tokens, passkey, link, pairwise },
  history,
) {
  for (const client_secret of secrets) {
    t.like(await server.introspect({ client_id, client_secret }, tokens.access_token), {
      active: true,
      authorization_details: JSON.parse(asked.authorization_details),
    });
  }
  const receipt = await server.json(tokens.receipt_token, 'GET', new URL(tokens.receipt_uri).pathname);
  t.like(await verifyReceipt(receipt.text, history), { method: 'passkey' });

  const client = { client_id, client_secret: secrets[1] };
  const { auth_req_id } = (await server.ask(client, { ...asked, id_token_hint: tokens.id_token })).body;
  const browser = browserOn(server, softwarePasskey({ synced: true, kept: passkey }));
  await browser.submit('/sign-in');
  await browser.approve((await server.admin('GET', '/requests?order=newest')).body.items[0]);
  t.is(decodeJwt((await server.poll(client, auth_req_id)).body.id_token).sub, decodeJwt(tokens.id_token).sub);
  t.is((await browserOn(server).submit(link)).status, 200);

  const { url, redeem } = authorization(server, pairwise);
  const { id_token } = (await redeem((await walk(browser, url)).code)).body;
  t.is(decodeJwt(id_token).sub, decodeJwt(pairwise.id_token).sub);
}

async function checkAgents(t, server, { key, half_approved, voters, action, unused, used }) {
  const call = (path, body) => server.json(key, 'POST', `/v1/capabilities/${path}`, body);
  const vote = (user) =>
    server.authenticator('POST', `/requests/${half_approved}/decision`, { user, decision: 'approve' });
  t.is((await vote(voters[0])).status, 409);
  t.like((await vote(voters[1])).body, { status: 'approved' });
  t.truthy((await call('exchange', { approvalRequestId: half_approved })).body.capabilityToken);
  t.is((await call('use', { token: used, ...action })).status, 409);
  t.is((await call('use', { token: unused, ...action })).status, 200);
}

/** Uses all that `populate` in fixture-data.js stored at the time `storedAt`. */
export async function checkPopulated(t, server, secrets, storedAt) {
  const { client, user, api_key, tokens, requests, payment, agents, checkpoint } = secrets;
  const poll = (state) => server.poll(client, requests[state].auth_req_id);

  const keys = createLocalJWKSet((await send(server.url('/.well-known/jwks.json'))).body);
  await jwtVerify(tokens.id_token, keys, { issuer: server.issuer, currentDate: new Date(storedAt) });
  t.like(decodeJwt((await server.userinfo(tokens.access_token)).text), { sub: user.id, email: user.email });
  const refreshed = await server.refresh(client, tokens.refresh_token);
  t.is((await jwtVerify(refreshed.body.id_token, keys)).payload.sub, user.id);

  t.deepEqual(outcome(await poll('denied')), [400, 'access_denied']);
  t.like((await poll('approved')).body, { scope: 'openid email' });
  t.deepEqual(outcome(await poll('approved')), [400, 'invalid_grant']);

  t.deepEqual(outcome(await poll('pending')), [400, 'authorization_pending']);
  const listed = await server.json(api_key, 'GET', `/authenticator/requests?user=${user.id}`);
  t.like(listed.body.requests, [{ id: requests.pending.id, binding_message: 'pending' }]);
  const browser = await enrolled(server, user);
  t.regex(textOf(await browser.get(`/approvals/${requests.pending.id}`)), /See your email address/);
  t.is((await browser.approve(requests.pending)).status, 200);
  t.is(decodeJwt((await poll('pending')).body.id_token).sub, user.id);

  const ask = (user_code) => server.ask(client, { login_hint: user.email, user_code });
  t.deepEqual(outcome(await ask('not-the-code')), [400, 'invalid_user_code']);
  t.is((await ask(user.user_code)).status, 200);

  await server.parties();
  const ledger = (await server.admin('GET', '/ledger')).text.split('\n');
  const history = (await send(server.url('/.well-known/jwks-history.json'))).body;
  await t.notThrowsAsync(verifyLedger(ledger, history, checkpoint));
  t.true(ledger.some((line) => line.includes(requests.denied.id)));

  // The first release had neither.
  if (payment) await checkPayment(t, server, payment, history);
  if (agents) await checkAgents(t, server, agents);
}
