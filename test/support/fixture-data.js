import { agentOn } from './agents.js';
import { CIBA } from './callers.js';
import { authorization, REDIRECT_URI, walk } from './code-flow.js';
import { softwarePasskey } from './passkey.js';
import { enrolled } from './person.js';

/** A payment that a passkey approved, for a client whose secret has since been rotated, and a pairwise sign-in. */
async function payment(server) {
  const [resource, type] = [
    await server.newResource({ scopes: [{ name: 'pay' }] }),
    await server.newDetailType(),
  ];
  const parties = await server.parties();
  const browser = await enrolled(server, parties.user, softwarePasskey({ synced: true }));
  const asked = {
    scope: 'openid pay',
    resource: resource.identifier,
    authorization_details: JSON.stringify([{ type: type.type, amount: '12.50' }]),
  };
  const request = await server.open(parties, asked);
  await browser.approve(request);
  const tokens = (await request.poll()).body;
  const { client_id, client_secret } = parties.client;
  const rotated = await server.admin('POST', `/clients/${client_id}/rotate-secret`, {});
  const secrets = [client_secret, rotated.body.client_secret];
  const { url: link } = await server.newLink(await server.newUser());

  const site = await server.newClient({
    grant_types: ['authorization_code'],
    redirect_uris: [REDIRECT_URI],
    subject_type: 'pairwise',
  });
  const { url, redeem } = authorization(server, site);
  const { id_token } = (await redeem((await walk(browser, url)).code)).body;
  const pairwise = { client_id: site.client_id, client_secret: site.client_secret, id_token };
  return { pairwise, client_id, secrets, asked, tokens, passkey: browser.passkey.keep(), link };
}

/** A request that lacks its second vote, a capability that is unused, and one that is used. */
async function agents(server) {
  const [pair, single] = [
    await agentOn(server, { policy: { quorum: 2 }, members: 2 }),
    await agentOn(server),
  ];
  const request = await pair.open();
  await pair.vote(request, pair.members[0]);
  const [unused, used] = [(await single.capability()).token, (await single.capability()).token];
  await single.use(used);
  const voters = pair.members.map(({ id }) => id);
  return { key: pair.apiKey.key, half_approved: request.id, voters, action: single.action, unused, used };
}

/** Fills a store, and gives the ids and secrets that fixture-checks.js needs. */
export async function populate(server) {
  const user_code = 'test-only-4711';
  const client = await server.newClient({
    grant_types: [CIBA, 'refresh_token'],
    backchannel_user_code_parameter: true,
  });
  const user = await server.newUser({ username: 'test-user', email: 'test-user@example.com', user_code });
  const { key } = await server.newKey();
  const parties = { client, user };
  const tokens = await server.tokens(parties, { scope: 'openid email offline_access', user_code });

  const requests = {};
  for (const state of ['pending', 'approved', 'denied']) {
    const request = await server.open(parties, { scope: 'openid email', binding_message: state, user_code });
    if (state === 'approved') await request.approve();
    if (state === 'denied') await request.deny();
    requests[state] = { id: request.id, auth_req_id: request.auth_req_id };
  }
  const more = { payment: await payment(server), agents: await agents(server) };
  const checkpoint = (await server.admin('POST', '/ledger/checkpoints', {})).body.jwt;
  await server.admin('POST', '/signing-keys/rotate', { immediate: true });
  return {
    ...more,
    checkpoint,
    client: { client_id: client.client_id, client_secret: client.client_secret },
    user: { id: user.id, email: user.email, user_code },
    api_key: key,
    tokens,
    requests,
  };
}
