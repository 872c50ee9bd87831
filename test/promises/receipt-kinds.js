import assert from 'node:assert/strict';

import { agentOn } from '../support/agents.js';
import { assertionFields, CIBA, newClientKey } from '../support/callers.js';
import { enrolled } from '../support/person.js';
import { receiverFor } from '../support/receiver.js';

function jwtIn({ status, text }) {
  assert.equal(status, 200, text);
  return text;
}

const receiptWith = async (server, { receipt_token, receipt_uri }) =>
  jwtIn(await server.json(receipt_token, 'GET', new URL(receipt_uri).pathname));

/** A payment with all that a transaction can hold, approved by its user and by two others. */
async function coApproved(server) {
  const resource = await server.newResource({
    name: 'Bank',
    scopes: [{ name: 'send', description: 'Send' }],
  });
  const { type } = await server.newDetailType({ title: 'Transfer' });
  await server.admin('POST', '/policies', { detail_type: type, approver_group: 'finance', quorum: 2 });
  const parties = await server.parties({ number_matching: true });
  const request = await server.open(parties, {
    scope: 'openid send',
    resource: resource.identifier,
    authorization_details: JSON.stringify([{ type, amount: '42.00 €' }]),
    claims: JSON.stringify({ id_token: { email: null } }),
    binding_message: 'Pay 42 €',
    callInitiator: 'user',
  });
  await request.approve({ number_matching_code: request.number_matching_code });
  const inFinance = () => server.newUser({ groups: ['finance'] });
  await (await enrolled(server, await inFinance())).approve(request);
  await request.approve({ user: (await inFinance()).id });
  return receiptWith(server, (await request.poll()).body);
}

async function pairwise(t, server, user, browser) {
  const { privateKey, jwks } = await newClientKey();
  const keyHost = await receiverFor(t, (response) => {
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(jwks));
  });
  const { client_id } = await server.newClient({
    subject_type: 'pairwise',
    token_endpoint_auth_method: 'private_key_jwt',
    jwks_uri: keyHost.url,
  });
  const call = async (path, fields) =>
    (
      await server.form(path, undefined, {
        ...fields,
        ...(await assertionFields(client_id, privateKey, server.issuer)),
      })
    ).body;
  const { auth_req_id } = await call('/bc-authorize', { scope: 'openid', login_hint: user.id });
  await browser.approve((await server.pending(user))[0]);
  return receiptWith(server, await call('/oauth/token', { grant_type: CIBA, auth_req_id }));
}

async function ofAgent(server, policy, approve) {
  const agent = await agentOn(server, { policy });
  const request = await agent.open({ externalRequestId: 'release-142', requestedBy: { system: 'ci' } });
  await approve?.(request, agent.members[0]);
  return jwtIn(await agent.call('GET', `/approval-requests/${request.id}/receipt`));
}

/** Has the server issue one receipt of each kind. */
export async function issueReceipts(t, server) {
  const parties = await server.parties();
  const browser = await enrolled(server, parties.user);
  const request = await server.open(parties, { binding_message: 'Sign in' });
  await browser.approve(request);
  const relayed = { acr: 'urn:example:acr:app', amr: ['pin'] };
  return {
    passkey: await receiptWith(server, (await request.poll()).body),
    'withheld-passkey': await pairwise(t, server, parties.user, browser),
    'external-authenticator': await receiptWith(server, await server.tokens(parties, {}, relayed)),
    'co-approvals': await coApproved(server),
    'agent-passkey': await ofAgent(server, {}, async (asked, member) =>
      (await enrolled(server, member)).approve(asked),
    ),
    'agent-policy': await ofAgent(server, { effect: 'allow' }),
  };
}
