import test from 'ava';
import { decodeJwt } from 'jose';

import { createProgram } from '../../../../app/cli/program.ts';
import { CIBA, outcome, send, unique } from '../../../support/callers.js';
import {
  authorization,
  follow,
  REDIRECT_URI,
  signInParties,
  walk,
  WITHOUT_PKCE,
} from '../../../support/code-flow.js';
import { runCommand } from '../../../support/command-line.js';
import { textOf } from '../../../support/person.js';
import { serverFor, storesFor } from '../../../support/server.js';

const server = serverFor(test);

const LOOPBACK = 'http://127.0.0.1/back';
const SCHEME = 'com.example.app:/back';
const OFFLINE = { scope: 'openid offline_access' };

const app = (client) => signInParties(server, { preset: 'public', ...client });
const callAs = ({ client_id }, path, fields, headers) =>
  server.form(path, undefined, { client_id, ...fields }, headers);
const refresh = (client, refresh_token, headers) =>
  callAs(client, '/oauth/token', { grant_type: 'refresh_token', refresh_token }, headers);

test.serial(
  'clients create --preset public makes a client with no secret, for the code flow only',
  async (t) => {
    const { stdout } = await runCommand(createProgram, [
      'clients',
      'create',
      'App',
      '--preset',
      'public',
      '--json',
      '--url',
      server.issuer,
      '--token',
      server.adminToken,
      '--redirect-uris',
      `${REDIRECT_URI},${LOOPBACK},${SCHEME}`,
    ]);
    t.like(JSON.parse(stdout), {
      client_secret: undefined,
      token_endpoint_auth_method: 'none',
      grant_types: ['authorization_code', 'refresh_token'],
    });
  },
);

test.serial(
  'what a stranger can have stored counts against the limit on sign-ins, by its size',
  async (t) => {
    const padding = 'x'.repeat(50 * 1024);
    const stores = await storesFor(t);
    const own = await stores.start({ COUNTERSIGN_TRUST_PROXY: 1 });
    const { request } = await signInParties(own, { preset: 'public' });
    const confidential = await signInParties(own);
    const from = (last) => ({ 'x-forwarded-for': `192.0.2.${last}` });
    const post = (path, last, fields) =>
      own.form(path, undefined, { ...request(fields).parameters, padding }, from(last));
    const { headers } = await post('/authorize', 1);

    for (const call of [
      () => post('/oauth/par', 2),
      () => post('/oauth/par', 3, { scope: 'refused' }),
      () => post('/authorize', 4),
      () => send(headers.get('location'), { headers: from(5) }),
    ]) {
      let answer = await call();
      t.not(answer.status, 429);
      for (let calls = 0; calls < 60 && answer.status !== 429; calls++) answer = await call();
      t.is(answer.status, 429);
    }
    t.is(
      (await own.form('/oauth/par', confidential.client, confidential.request().parameters, from(2))).status,
      201,
    );
  },
);

test('a public client cannot be registered with anything that needs a secret to be safe', async (t) => {
  const fields = { token_endpoint_auth_method: 'none', redirect_uris: [REDIRECT_URI] };
  for (const [field, more] of [
    ['token_endpoint_auth_method', { redirect_uris: undefined }],
    ['token_endpoint_auth_method', { grant_types: ['authorization_code', CIBA] }],
    ['token_endpoint_auth_method', { grant_types: ['authorization_code', 'client_credentials'] }],
    ['token_endpoint_auth_method', { grant_types: [] }],
    ['require_pkce', { require_pkce: false }],
    ['rotate_refresh_tokens', { rotate_refresh_tokens: false }],
    ['client_secret', { client_secret: 'x'.repeat(20) }],
    ['redirect_uris', { redirect_uris: ['http://app.example.com/back'] }],
    ['redirect_uris', { redirect_uris: ['http://app.example.com/back'], application_type: 'web' }],
    ['sector_identifier_uri', { subject_type: 'pairwise', redirect_uris: ['https://localhost:8443/back'] }],
    ['redirect_uris', { redirect_uris: ['javascript:alert(1)'] }],
    ['sector_identifier_uri', { subject_type: 'pairwise', redirect_uris: [SCHEME] }],
  ]) {
    const { status, body } = await server.admin('POST', '/clients', { ...fields, ...more });
    t.deepEqual([status, body.errors?.[0].field], [400, field], JSON.stringify(more));
  }
  const { client_id } = await server.newClient(fields);
  t.is((await server.admin('PATCH', `/clients/${client_id}`, { require_pkce: false })).status, 400);
});

test('a client cannot make itself public, and stays as an admin has made it', async (t) => {
  const { token } = (await server.admin('POST', '/registration-tokens', { name: 'Partner' })).body;
  const { body } = await server.json(token, 'POST', '/oauth/register', {
    token_endpoint_auth_method: 'none',
    redirect_uris: [REDIRECT_URI],
  });
  t.regex(body.error_description, /only an admin registers a public client/);

  const metadata = { redirect_uris: [REDIRECT_URI], refresh_without_prompt: true };
  const { client_id, registration_access_token, ...registered } = (
    await server.json(token, 'POST', '/oauth/register', metadata)
  ).body;
  t.is(registered.refresh_without_prompt, undefined);
  const replace = (more) =>
    server.json(registration_access_token, 'PUT', `/oauth/register/${client_id}`, {
      client_id,
      ...metadata,
      ...more,
    });
  t.is((await replace({ token_endpoint_auth_method: 'none' })).status, 400);
  await server.admin('PATCH', `/clients/${client_id}`, { token_endpoint_auth_method: 'none' });
  t.is((await replace()).body.token_endpoint_auth_method, 'none');
});

test('a public client needs PKCE, and each of its refresh tokens works once', async (t) => {
  const { run, request, browser, client, user } = await app();
  t.is((await run(WITHOUT_PKCE)).error, 'invalid_request');
  const { url, redeem } = request(OFFLINE);
  const { code } = await walk(browser, url);
  t.deepEqual(outcome(await redeem(code, { code_verifier: '' })), [400, 'invalid_grant']);

  const first = (await redeem(code)).body;
  t.deepEqual((await server.userinfo(first.access_token)).body, { sub: user.id });
  const second = (await refresh(client, first.refresh_token)).body;
  t.not(second.refresh_token, first.refresh_token);
  t.deepEqual(outcome(await refresh(client, first.refresh_token)), [400, 'invalid_grant']);
  t.deepEqual(outcome(await refresh(client, second.refresh_token)), [400, 'invalid_grant']);
});

test('CIBA, introspection and client credentials refuse a public client, and it can revoke its own token', async (t) => {
  const { run, client, user } = await app();
  const token = (await run()).tokens.access_token;
  for (const path of ['/bc-authorize', '/connect/ciba'])
    t.deepEqual(outcome(await callAs(client, path, { scope: 'openid', login_hint: user.id })), [
      401,
      'invalid_client',
    ]);
  t.is(
    (await server.admin('POST', `/clients/${client.client_id}/test-request`, { login_hint: user.id })).status,
    409,
  );
  t.deepEqual(await server.pending(user), []);
  for (const tried of [token, 'unknown'])
    t.deepEqual(outcome(await callAs(client, '/oauth/introspect', { token: tried })), [
      401,
      'invalid_client',
    ]);
  for (const grant_type of [CIBA, 'client_credentials'])
    t.deepEqual(outcome(await callAs(client, '/oauth/token', { grant_type, auth_req_id: 'x' })), [
      400,
      'unauthorized_client',
    ]);

  const foreign = (await server.tokens(await server.parties())).access_token;
  t.is(
    (await callAs(client, '/oauth/revoke', { token: foreign })).status,
    200,
    'as for one that is not live',
  );
  t.is((await server.userinfo(foreign)).status, 200);
  t.is((await callAs(client, '/oauth/revoke', { token })).status, 200);
  t.is((await server.userinfo(token)).status, 401);
});

test('what is refused in the name of a public client is put down neither to that client nor to its user', async (t) => {
  const { client, run } = await app();
  const { refresh_token } = (await run(OFFLINE)).tokens;
  for (let uses = 0; uses < 2; uses++) await refresh(client, refresh_token);
  const events = await server.events({ client_id: client.client_id });
  t.deepEqual(
    events.filter(({ type }) => type.endsWith('refused')).map(({ actor }) => actor),
    ['anonymous'],
  );
});

test('an app on the device may use any loopback port or its own scheme, and the person is asked each time', async (t) => {
  const { run, request, browser } = await app({ redirect_uris: [REDIRECT_URI, LOOPBACK, SCHEME] });
  await run();
  for (const redirect_uri of ['http://127.0.0.1:49152/back', 'http://127.0.0.1:50000/back', SCHEME]) {
    t.regex(textOf(await follow(browser, request({ redirect_uri }).url)), /goes to an app on this device/);
    const { steps, tokens } = await run({ redirect_uri });
    t.deepEqual([steps, tokens.scope], [['consent'], 'openid']);
    t.is((await run({ redirect_uri, prompt: 'none' })).error, 'interaction_required');
  }
  for (const redirect_uri of ['http://127.0.0.1:49152/other', 'https://app.example.com:8443/back'])
    t.is((await browser.get(request({ redirect_uri }).url)).status, 400);

  t.truthy((await run({ prompt: 'none' })).tokens.access_token, 'only its owner has an https address');
  t.notRegex(textOf(await follow(browser, request({ prompt: 'consent' }).url)), /on this device/);
});

test('a native client with a secret is still asked each time', async (t) => {
  const { run } = await signInParties(server, { application_type: 'native' });
  await run();
  t.deepEqual((await run()).steps, ['consent']);
});

test("pages at a public client's own origins may call as it, and no others", async (t) => {
  const { run, client } = await app({
    redirect_uris: [REDIRECT_URI, LOOPBACK, SCHEME, 'capacitor://localhost/back'],
  });
  let { access_token, refresh_token } = (await run(OFFLINE)).tokens;
  const allowed = ({ status, headers }) => [status, headers.get('access-control-allow-origin')];
  const userinfo = (token, origin) =>
    send(server.url('/userinfo'), { headers: { origin, authorization: `Bearer ${token}` } });

  for (const origin of [
    'https://other.example',
    'https://app.example.com:8443',
    'http://app.example.com',
    'http://127.0.0.1.example.com',
    'http://localhost:5173',
    'com.example.app://',
    'null',
  ]) {
    t.deepEqual(allowed(await refresh(client, refresh_token, { origin })), [400, null], origin);
    t.deepEqual(allowed(await userinfo(access_token, origin)), [400, null], origin);
  }
  for (const origin of ['https://app.example.com', 'http://127.0.0.1:5173', 'capacitor://localhost']) {
    const answer = await refresh(client, refresh_token, { origin });
    t.deepEqual(allowed(answer), [200, origin]);
    ({ access_token, refresh_token } = answer.body);
    t.deepEqual(allowed(await userinfo(access_token, origin)), [200, origin]);
  }

  const { tokens } = await (await signInParties(server, { preset: 'web' })).run();
  t.deepEqual(allowed(await userinfo(tokens.access_token, 'https://app.example.com')), [400, null]);
});

test('making a client public ends the tokens that its secret protected', async (t) => {
  const { run, client } = await signInParties(server, { preset: 'web', require_pkce: undefined });
  const { refresh_token } = (await run(OFFLINE)).tokens;
  const change = (fields) => server.admin('PATCH', `/clients/${client.client_id}`, fields);
  t.is((await change({ token_endpoint_auth_method: 'none' })).status, 400);
  t.is((await change({ token_endpoint_auth_method: 'none', grant_types: null })).status, 200);
  t.deepEqual(outcome(await refresh(client, refresh_token)), [400, 'invalid_grant']);

  delete client.client_secret;
  const later = (await run(OFFLINE)).tokens;
  await change({ client_name: 'Renamed' });
  t.is((await refresh(client, later.refresh_token)).status, 200);
});

test('an MCP client names only its server, with the slash that a URL parser adds, and gets a token for it', async (t) => {
  const { identifier } = await server.newResource({ identifier: 'https://mcp.example.com' });
  const resource = `${identifier}/`;
  const { request, browser } = await app({ redirect_uris: [LOOPBACK] });
  const { url, redeem } = request({ scope: undefined, resource, redirect_uri: 'http://127.0.0.1:6274/back' });
  const { body } = await redeem((await walk(browser, url)).code, { resource });
  t.is(decodeJwt(body.access_token).aud, identifier);
});

test('one that may not ask for openid gets the scopes of that server which it was registered with', async (t) => {
  const [allowed, other] = [unique(), unique()];
  const { identifier: resource } = await server.newResource({ scopes: [{ name: allowed }, { name: other }] });
  const { run } = await app({ scope: `${allowed} offline_access` });
  t.is((await run({ scope: undefined, resource })).tokens.scope, allowed);
});

test('a sign-in that began without PKCE gives no tokens once its client is public', async (t) => {
  const { request, browser, client } = await signInParties(server, { preset: 'web' });
  const page = await follow(browser, request(WITHOUT_PKCE).url);
  const changes = { token_endpoint_auth_method: 'none', grant_types: null, require_pkce: null };
  t.is((await server.admin('PATCH', `/clients/${client.client_id}`, changes)).status, 200);
  const { code } = await walk(browser, page.url);
  const { body } = await authorization(server, { client_id: client.client_id }, WITHOUT_PKCE).redeem(code);
  t.regex(body.error_description, /now has to use PKCE/);
});

test('a public client may send its id in a Basic header with no secret, which is not enough for any other', async (t) => {
  const revokeAs = ({ client_id }, fields) =>
    server.form('/oauth/revoke', { client_id, client_secret: '' }, { token: 'x', ...fields });
  const { client } = await app();
  for (const fields of [{}, { client_id: client.client_id }])
    t.is((await revokeAs(client, fields)).status, 200);
  const other = await server.newClient();
  t.deepEqual(outcome(await revokeAs(other)), [401, 'invalid_client']);
  t.deepEqual(outcome(await revokeAs(other, { client_id: client.client_id })), [400, 'invalid_request']);
});
