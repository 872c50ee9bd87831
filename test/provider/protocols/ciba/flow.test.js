import test from 'ava';
import { decodeProtectedHeader } from 'jose';
import * as oidc from 'openid-client';

import { newClientKey } from '../../../support/callers.js';
import { pingClient, receiverFor } from '../../../support/receiver.js';
import { serverFor } from '../../../support/server.js';
import { until } from '../../../support/until.js';

// The main job, as an unmodified client library sees it.

const server = serverFor(test, { COUNTERSIGN_POLL_INTERVAL: 1 });

function discover(client, authentication = oidc.ClientSecretBasic(client.client_secret)) {
  const { id_token_signed_response_alg, userinfo_signed_response_alg } = client;
  return oidc.discovery(
    new URL(server.issuer),
    client.client_id,
    { id_token_signed_response_alg, userinfo_signed_response_alg },
    authentication,
    { execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks] },
  );
}

async function decideOnly(user, decision, more) {
  const [{ id }] = await server.pending(user);
  await server.authenticator('POST', `/requests/${id}/decision`, { user: user.id, decision, ...more });
}

async function approvedTokens(config, user, parameters, more) {
  const asked = await oidc.initiateBackchannelAuthentication(config, {
    login_hint: user.username,
    ...parameters,
  });
  await decideOnly(user, 'approve', more);
  return oidc.pollBackchannelAuthenticationGrant(config, asked);
}

test('a client polls while the user decides, then gets tokens, JWT userinfo and a refresh', async (t) => {
  const { client, user } = await server.parties(
    {},
    { email: 'poll@example.com', claims: { name: 'Poll User' } },
  );
  const config = await discover(client);
  const asked = await oidc.initiateBackchannelAuthentication(config, {
    scope: 'openid profile email offline_access',
    login_hint: 'poll@example.com',
  });
  t.like(asked, { expires_in: 300, interval: 1 });

  const polling = oidc.pollBackchannelAuthenticationGrant(config, asked);
  await until(() =>
    server.log.some((line) => line.includes(client.client_id) && line.includes('authorization_pending')),
  );
  await decideOnly(user, 'approve', { acr: 'urn:example:app', amr: ['pin', 'hwk'] });
  const tokens = await polling;

  t.like(tokens.claims(), {
    sub: user.id,
    aud: client.client_id,
    acr: 'urn:example:app',
    amr: ['pin', 'hwk'],
  });
  t.like(await oidc.fetchUserInfo(config, tokens.access_token, user.id), {
    iss: server.issuer,
    name: 'Poll User',
    email: 'poll@example.com',
  });

  const refreshed = await oidc.refreshTokenGrant(config, tokens.refresh_token);
  t.like(refreshed.claims(), { sub: user.id, auth_time: tokens.claims().auth_time, acr: 'urn:example:app' });
  t.like(await oidc.fetchUserInfo(config, refreshed.access_token, user.id), { name: 'Poll User' });
});

test('a client is pinged, and redeems the id that the ping carried', async (t) => {
  const receiver = await receiverFor(t);
  const { client, user } = await server.parties(pingClient(receiver.url));
  const config = await discover(client);
  await oidc.initiateBackchannelAuthentication(config, {
    scope: 'openid',
    login_hint: user.id,
    client_notification_token: oidc.randomState(),
  });
  await decideOnly(user, 'approve');

  const { body } = await until(() => receiver.calls[0]);
  const tokens = await oidc.genericGrantRequest(
    config,
    'urn:openid:params:grant-type:ciba',
    JSON.parse(body),
  );
  t.is(tokens.claims().sub, user.id);
});

test('a denial reaches the client as access_denied', async (t) => {
  const { client, user } = await server.parties();
  const config = await discover(client);
  const asked = await oidc.initiateBackchannelAuthentication(config, {
    scope: 'openid',
    login_hint: user.id,
  });
  await decideOnly(user, 'deny');
  t.like(await t.throwsAsync(oidc.pollBackchannelAuthenticationGrant(config, asked)), {
    error: 'access_denied',
  });
});

for (const alg of ['RS256', 'PS256', 'ES256']) {
  test(`ID token and userinfo verify when signed with ${alg}`, async (t) => {
    const { client, user } = await server.parties({
      id_token_signed_response_alg: alg,
      userinfo_signed_response_alg: alg,
    });
    const config = await discover(client);
    const tokens = await approvedTokens(config, user, { scope: 'openid' });
    t.is(decodeProtectedHeader(tokens.id_token).alg, alg);
    t.is((await oidc.fetchUserInfo(config, tokens.access_token, user.id)).aud, client.client_id);
  });
}

const METHODS = {
  client_secret_basic: (client) => oidc.ClientSecretBasic(client.client_secret),
  client_secret_post: (client) => oidc.ClientSecretPost(client.client_secret),
  client_secret_jwt: (client) => oidc.ClientSecretJwt(client.client_secret),
  private_key_jwt: (_, privateKey) => oidc.PrivateKeyJwt(privateKey),
};

for (const [method, authentication] of Object.entries(METHODS)) {
  test(`the flow completes with ${method}, for an id that needs encoding`, async (t) => {
    const { jwks, privateKey } = await newClientKey();
    const { client, user } = await server.parties({
      client_id: `urn:app:${method}/1`,
      token_endpoint_auth_method: method,
      jwks,
    });
    const tokens = await approvedTokens(await discover(client, authentication(client, privateKey)), user, {
      scope: 'openid',
    });
    t.is(tokens.claims().aud, `urn:app:${method}/1`);
  });
}

test('an ID token says when the decision was made, and claims no acr or amr that nobody vouched for', async (t) => {
  const { client, user } = await server.parties();
  const tokens = await approvedTokens(await discover(client), user, { scope: 'openid', acr_values: 'gold' });
  const [approval] = await server.events({ type: 'request.approved', user_id: user.id });
  t.like(tokens.claims(), {
    auth_time: Math.floor(Date.parse(approval.at) / 1000),
    acr: undefined,
    amr: undefined,
  });
});
