import test from 'ava';
import * as oidc from 'openid-client';

import { CIBA, newClientKey, outcome, send } from '../../support/callers.js';
import { serverFor } from '../../support/server.js';
import { times, until } from '../../support/until.js';

const server = serverFor(test);

const POLLING = { grant_types: [CIBA], backchannel_token_delivery_mode: 'poll' };
const newToken = async (fields) =>
  (await server.admin('POST', '/registration-tokens', { name: 'Partner', max_clients: 100, ...fields })).body;
const register = ({ token }, metadata) => server.json(token, 'POST', '/oauth/register', metadata);
const manage = (client, method, body, token = client.registration_access_token) =>
  server.json(token, method, `/oauth/register/${client.client_id}`, body);

test('openid-client registers by discovery, and the new client completes a flow', async (t) => {
  const options = { initialAccessToken: (await newToken()).token, execute: [oidc.allowInsecureRequests] };
  const config = await oidc.dynamicClientRegistration(new URL(server.issuer), POLLING, undefined, options);
  const user = await server.newUser();
  const { access_token } = await server.tokens({ client: config.clientMetadata(), user });
  t.deepEqual((await server.userinfo(access_token)).body, { sub: user.id });
});

test("the defaults are the specification's, and what is not the client's to choose is ignored", async (t) => {
  const given = {
    redirect_uris: ['https://app.example.com/back'],
    client_id: 'chosen',
    client_secret: 'c'.repeat(20),
    require_pkce: false,
    unknown: 1,
  };
  const { status, body, headers } = await register(await newToken(), given);
  t.deepEqual([status, headers.get('cache-control')], [201, 'no-store']);
  t.deepEqual([body.grant_types, body.response_types], [['authorization_code'], ['code']]);
  t.like(body, {
    token_endpoint_auth_method: 'client_secret_basic',
    client_secret_expires_at: 0,
    userinfo_signed_response_alg: undefined,
    require_pkce: undefined,
    unknown: undefined,
  });
  t.true(body.client_id !== given.client_id && body.client_secret !== given.client_secret);
  t.is(body.registration_client_uri, server.url(`/oauth/register/${body.client_id}`));
});

test('nothing registers without a live initial access token', async (t) => {
  const [disabled, brief] = [await newToken({ disabled: true }), await newToken({ expires_in: 1 })];
  await until(() => Date.now() > Date.parse(brief.expires_at));
  for (const token of [
    disabled,
    brief,
    { token: server.adminToken },
    { token: (await server.newKey({ scopes: ['admin'] })).key },
  ]) {
    t.deepEqual(outcome(await register(token, POLLING)), [401, 'invalid_token']);
  }
  t.is((await send(server.url('/oauth/register'), { method: 'POST', body: '{}' })).status, 401);
});

test('a token registers as many clients as it allows, also at once, and a refusal costs no use', async (t) => {
  const token = await newToken({ max_clients: 2 });
  t.deepEqual(outcome(await register(token, { redirect_uris: ['javascript:1'] })), [
    400,
    'invalid_redirect_uri',
  ]);
  t.deepEqual((await times(8, () => register(token, POLLING))).map(({ status }) => status).sort(), [
    201,
    201,
    ...Array(6).fill(401),
  ]);
  t.like((await server.admin('GET', `/registration-tokens/${token.id}`)).body, {
    clients_registered: 2,
    token: undefined,
  });
});

test('a client can be no more than its token allows, when it registers and when it changes', async (t) => {
  const { identifier } = await server.newResource();
  const { type } = await server.newDetailType();
  const token = await newToken({ scope: 'openid email', notification_hosts: ['pings.example.com'] });
  const client = (await register(token, POLLING)).body;
  const ping = (host) => ({
    backchannel_token_delivery_mode: 'ping',
    backchannel_client_notification_endpoint: `https://${host}/ping`,
  });

  for (const beyond of [
    { scope: 'openid profile' },
    { grant_types: [CIBA, 'client_credentials'] },
    { resources: [identifier] },
    { default_resource: identifier },
    { authorization_details_types: [type] },
    { token_endpoint_auth_method: 'none' },
    { backchannel_token_delivery_mode: null },
    ping('victim.example.com'),
    { ...ping('victim.example.com'), jwks_uri: 'https://victim.example.com/keys' },
  ]) {
    t.deepEqual(
      outcome(await register(token, { ...POLLING, ...beyond })),
      [400, 'invalid_client_metadata'],
      JSON.stringify(beyond),
    );
    t.deepEqual(outcome(await manage(client, 'PUT', { ...client, ...beyond })), [
      400,
      'invalid_client_metadata',
    ]);
  }
  const login_hint = (await server.newUser()).id;
  t.deepEqual(outcome(await server.ask(client, { login_hint, scope: 'openid profile' })), [
    400,
    'invalid_scope',
  ]);
  t.deepEqual(outcome(await server.ask(client, { login_hint, resource: identifier })), [
    400,
    'invalid_target',
  ]);

  const ownKeys = { token_endpoint_auth_method: 'private_key_jwt', jwks_uri: 'https://own.example.com/keys' };
  for (const allowed of [ping('pings.example.com'), { ...ping('own.example.com'), ...ownKeys }])
    t.is((await register(token, { ...POLLING, ...allowed })).status, 201);
});

test('a token can hold its clients to the FAPI profile', async (t) => {
  const token = await newToken({ profile: 'fapi-ciba' });
  const metadata = {
    ...POLLING,
    jwks: (await newClientKey()).jwks,
    dpop_bound_access_tokens: true,
    profile: null,
  };
  t.is(
    (await register(token, { ...metadata, token_endpoint_auth_method: 'client_secret_basic' })).status,
    400,
  );
  t.like((await register(token, metadata)).body, { profile: 'fapi-ciba', client_secret: undefined });
});

test('a token can demand a passkey and number matching, which its clients cannot undo', async (t) => {
  const demands = { require_passkey: true, number_matching: true };
  const undoing = { ...POLLING, require_passkey: false, number_matching: null };
  const token = await newToken(demands);
  const client = (await register(token, undoing)).body;
  const replace = async () => (await manage(client, 'PUT', { ...undoing, client_id: client.client_id })).body;
  t.like(client, demands);
  t.like(await replace(), demands);

  const request = await server.open({ client, user: await server.newUser() });
  t.like((await server.admin('GET', `/requests/${request.id}`)).body, {
    number_matching: true,
    required_acr: ['urn:countersign:acr:passkey'],
  });

  await server.admin('PATCH', `/clients/${client.client_id}`, { number_matching: false });
  t.like(await replace(), { require_passkey: true, number_matching: false });
  await server.admin('PATCH', `/registration-tokens/${token.id}`, { require_passkey: false });
  t.like(await replace(), { require_passkey: true });
});

test('a client reads, replaces and deletes itself with its own token, and what an admin set stays', async (t) => {
  const token = await newToken();
  const [client, other] = [
    (await register(token, { ...POLLING, client_name: 'Old', client_uri: 'https://old.example' })).body,
    (await register(token, POLLING)).body,
  ];
  t.deepEqual((await manage(client, 'GET')).body, client);
  for (const method of ['GET', 'PUT', 'DELETE']) {
    for (const wrong of [other.registration_access_token, token.token])
      t.is((await manage(client, method, undefined, wrong)).status, 401);
  }

  await server.admin('PATCH', `/clients/${client.client_id}`, { require_passkey: true });
  const replacement = { ...POLLING, client_id: client.client_id, client_name: 'New', require_passkey: false };
  t.like((await manage(client, 'PUT', replacement)).body, {
    client_name: 'New',
    client_uri: undefined,
    require_passkey: true,
    client_secret: client.client_secret,
  });
  for (const fault of [{ client_id: other.client_id }, { client_secret: 'c'.repeat(20) }])
    t.is((await manage(client, 'PUT', { ...replacement, ...fault })).status, 400);

  await server.admin('DELETE', `/registration-tokens/${token.id}`);
  t.is((await manage(client, 'PUT', replacement)).status, 403);
  t.is((await manage(client, 'DELETE')).status, 204);
  t.is((await manage(client, 'GET')).status, 401);
  t.is((await server.ask(client, { login_hint: 'a' })).status, 401);

  await server.admin('PATCH', `/clients/${other.client_id}`, { disabled: true });
  t.is((await manage(other, 'GET')).status, 401);
});

test('what an admin has narrowed, the client cannot widen again', async (t) => {
  const client = (await register(await newToken(), POLLING)).body;
  const narrowed = { scope: 'openid', backchannel_user_code_parameter: true };
  await server.admin('PATCH', `/clients/${client.client_id}`, narrowed);
  const replacement = { ...POLLING, client_id: client.client_id, client_name: 'New' };
  for (const more of [{}, { scope: 'openid email', backchannel_user_code_parameter: false }])
    t.like((await manage(client, 'PUT', { ...replacement, ...more })).body, {
      ...narrowed,
      client_name: 'New',
    });
});

test('a client that moves to another sector loses its grants, and one that leaves keeps its receipts', async (t) => {
  const client = (await register(await newToken(), { ...POLLING, grant_types: [CIBA, 'refresh_token'] }))
    .body;
  const request = await server.open(
    { client, user: await server.newUser() },
    { scope: 'openid offline_access' },
  );
  await request.approve();
  const { refresh_token } = (await request.poll()).body;
  const moved = await manage(client, 'PUT', {
    client_id: client.client_id,
    grant_types: ['authorization_code', 'refresh_token'],
    redirect_uris: ['https://other.example/back'],
    subject_type: 'pairwise',
  });
  t.is(moved.status, 200);
  t.is((await server.refresh(client, refresh_token)).body.error, 'invalid_grant');

  t.is((await manage(client, 'DELETE')).status, 204);
  t.is((await server.admin('GET', `/requests/${request.id}/receipt`)).status, 200);
});
