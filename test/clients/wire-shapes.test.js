import test from 'ava';
import { createRemoteJWKSet, decodeJwt, jwtVerify, SignJWT } from 'jose';

import { CLIENT_PRESETS, issuerWarning } from '../../provider/protocols/dialects/presets.ts';
import {
  assertionFields,
  CIBA,
  newClientKey,
  outcome,
  send,
  signedRequest,
  unique,
} from '../support/callers.js';
import { authorization, REDIRECT_URI, walk } from '../support/code-flow.js';
import { partiesWithPasskey } from '../support/person.js';
import { execute, folderFor, FROM_SOURCE } from '../support/processes.js';
import { receiverFor } from '../support/receiver.js';
import { serverFor, storesFor } from '../support/server.js';
import { until } from '../support/until.js';

// What callers send whose SDKs are run neither here nor in test/interop.

const server = serverFor(test, { COUNTERSIGN_POLL_INTERVAL: 60 });

const inBody = ({ client_id, client_secret }) => ({ client_id, client_secret });
const redeeming = ({ body }) => ({ grant_type: CIBA, auth_req_id: body.auth_req_id });
const post = (path, fields) => server.form(path, undefined, fields);
const postJson = (path, body) =>
  send(server.url(path), {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
  });

async function approve(t, user, asked) {
  t.is(asked.status, 200, asked.text);
  const [prompt] = await server.pending(user);
  const decision = { user: user.id, decision: 'approve' };
  t.is((await server.authenticator('POST', `/requests/${prompt.id}/decision`, decision)).status, 200);
  return prompt;
}

async function newApi() {
  const scope = unique('orders:');
  return { scope, identifier: (await server.newResource({ scopes: [{ name: scope }] })).identifier };
}

// In test/interop, the SDKs send None for the audience alone, and never null.
test('None in a form and null in JSON are unset, from the request to the revocation', async (t) => {
  const { client, user } = await server.parties(CLIENT_PRESETS.auth0);
  const unset = [
    'audience',
    'request_expiry',
    'authorization_details',
    'id_token_hint',
    'login_hint_token',
    'claims',
  ];
  const asked = await post('/bc-authorize', {
    ...inBody(client),
    login_hint: user.id,
    scope: 'openid offline_access',
    ...Object.fromEntries(unset.map((name) => [name, 'None'])),
  });
  t.is(asked.body.expires_in, 300, asked.text);
  await approve(t, user, asked);

  const token = (fields) => postJson('/oauth/token', { ...inBody(client), audience: null, ...fields });
  const { refresh_token } = (await token(redeeming(asked))).body;
  const refreshing = { grant_type: 'refresh_token', refresh_token, scope: null };
  t.is((await token(refreshing)).status, 200);
  t.is((await postJson('/oauth/revoke', { ...inBody(client), token: refresh_token })).status, 200);
  t.deepEqual(outcome(await token(refreshing)), [400, 'invalid_grant']);
});

// Serial, since a key with a webhook hears of every other test's requests.
test.serial('a caller with a short timeout does not wait for the notification', async (t) => {
  const answered = Promise.withResolvers();
  const receiver = await receiverFor(t, () => answered.promise);
  const { id, idp } = await server.newKey({ idp: unique(), webhook_url: receiver.url });
  t.teardown(() => server.admin('DELETE', `/api-keys/${id}`));
  const { client, user } = await server.parties(CLIENT_PRESETS.auth0);

  const fields = { ...inBody(client), login_hint: user.id, scope: 'openid', acr_values: `idp:${idp}` };
  t.is((await post('/bc-authorize', fields)).status, 200);
  await until(() => receiver.calls.some(({ body }) => body.includes(user.id)));
  const outcomes = async () =>
    (await server.events({ user_id: user.id }))
      .map(({ type }) => type)
      .filter((type) => /^notification/.test(type));
  t.deepEqual(await outcomes(), []);
  answered.resolve(204);
  await until(async () => (await outcomes()).length > 0);
});

for (const method of ['client_secret_basic', 'client_secret_post']) {
  test(`Duende: a flow at /connect with ${method}, where every wait has status 400`, async (t) => {
    const api = await newApi();
    const { client, user } = await server.parties({
      token_endpoint_auth_method: method,
      request_lifetime: 200,
    });
    const call = (path, fields) =>
      method === 'client_secret_basic'
        ? server.form(path, client, fields)
        : post(path, { ...inBody(client), ...fields });

    const asked = await call('/connect/ciba', {
      scope: `openid ${api.scope}`,
      login_hint: user.username,
      resource: api.identifier,
    });
    t.like(asked.body, { expires_in: 200, interval: 60 });
    t.deepEqual(outcome(await call('/connect/token', redeeming(asked))), [400, 'authorization_pending']);
    t.deepEqual(outcome(await call('/connect/token', redeeming(asked))), [400, 'slow_down']);

    await approve(t, user, asked);
    const { access_token: token } = (await call('/connect/token', redeeming(asked))).body;
    t.is(decodeJwt(token).aud, api.identifier);
    t.true((await call('/connect/introspect', { token })).body.active);
    t.is((await call('/connect/revocation', { token })).status, 200);
    t.false((await call('/connect/introspect', { token })).body.active);
  });
}

test('Duende: a signed request beside a client secret', async (t) => {
  const { privateKey, jwks } = await newClientKey();
  const { client, user } = await server.parties({ jwks });
  const request = await signedRequest(client.client_id, privateKey, server.issuer, {
    scope: 'openid',
    login_hint: user.username,
    binding_message: 'Signed',
  });
  const asked = await server.form('/connect/ciba', client, { request });
  t.is((await approve(t, user, asked)).binding_message, 'Signed');

  const { access_token } = (await server.form('/connect/token', client, redeeming(asked))).body;
  const userinfo = await send(server.url('/connect/userinfo'), {
    headers: { authorization: `Bearer ${access_token}` },
  });
  t.is(decodeJwt(userinfo.text).sub, user.id);
});

for (const method of ['client_secret_jwt', 'private_key_jwt']) {
  test(`CYM: a step-up by id_token_hint with ${method} and no scope, then a refresh`, async (t) => {
    const { privateKey, jwks } = await newClientKey();
    const scope = 'openid email offline_access';
    const { client, user } = await server.parties({ token_endpoint_auth_method: method, jwks, scope });
    async function call(path, fields) {
      const assertion = await assertionFields(client.client_id, privateKey, server.url(path));
      if (method === 'client_secret_jwt') {
        assertion.client_assertion = await new SignJWT(decodeJwt(assertion.client_assertion))
          .setProtectedHeader({ alg: 'HS256' })
          .sign(Buffer.from(client.client_secret));
      }
      return post(path, { client_id: client.client_id, ...assertion, ...fields });
    }
    async function flow(hint) {
      const asked = await call('/bc-authorize', hint);
      await approve(t, user, asked);
      return (await call('/token', redeeming(asked))).body;
    }

    const { id_token } = await flow({ login_hint: user.id });
    const tokens = await flow({ id_token_hint: id_token });
    t.is(tokens.scope, scope);
    const refreshed = await call('/token', {
      grant_type: 'refresh_token',
      refresh_token: tokens.refresh_token,
    });
    t.is(decodeJwt(refreshed.body.id_token).sub, user.id);
  });
}

test('CYM: with slow_down_limit, a client that keeps polling too fast loses its request', async (t) => {
  async function hasty(fields) {
    const parties = await server.parties(fields);
    const request = await server.open(parties);
    const errors = [];
    for (let poll = 0; poll < 5; poll++)
      errors.push((await server.form('/token', parties.client, redeeming({ body: request }))).body.error);
    return [errors.join(' '), (await request.decide('approve')).status];
  }
  t.deepEqual(await hasty({ slow_down_limit: 2 }), [
    'authorization_pending slow_down slow_down invalid_request access_denied',
    409,
  ]);
  t.deepEqual(await hasty({}), ['authorization_pending slow_down slow_down slow_down slow_down', 200]);
});

test('Criipto: a caller named by SSN is verified by the authenticator that registered the acr', async (t) => {
  const acr = 'urn:grn:authn:se:bankid';
  const { key } = await server.newKey({ name: 'eID bridge', acr_values: [acr] });
  const { client, user } = await server.parties(
    { client_id: 'urn:app:1' },
    { identifiers: { ssn: '190001019999' } },
  );
  const asked = await server.form('/ciba/bc-authorize', client, {
    scope: 'openid',
    login_hint: 'sub:ssn:190001019999',
    acr_values: acr,
    callInitiator: 'RP',
    binding_message: 'About your loan',
  });
  t.is(asked.status, 200, asked.text);

  const [prompt] = (await server.json(key, 'GET', `/authenticator/requests?user=${user.id}`)).body.requests;
  t.like(prompt, { acr_values: [acr], context: { callInitiator: 'RP' } });
  await server.json(key, 'POST', `/authenticator/requests/${prompt.id}/decision`, {
    user: user.id,
    decision: 'approve',
    acr,
  });

  const { id_token, access_token } = (await server.form('/oauth2/token', client, redeeming(asked))).body;
  t.like(decodeJwt(id_token), { sub: user.id, aud: 'urn:app:1', acr });
  const headers = { authorization: `Bearer ${access_token}` };
  t.is(decodeJwt((await send(server.url('/oauth2/userinfo'), { headers })).text).sub, user.id);
});

test('bank style: a sign-in, then CIBA with its ID token and a user code, then JWT userinfo', async (t) => {
  const { name: custom } = await server.newScope({ claims: ['personal_id_number', 'msisdn'] });
  const claims = {
    given_name: 'Test',
    family_name: 'Customer',
    birthdate: '1990-01-01',
    personal_id_number: '00000000000',
    msisdn: '12025550123',
  };
  const { client, user, browser } = await partiesWithPasskey(
    server,
    { redirect_uris: [REDIRECT_URI], backchannel_user_code_parameter: true },
    { email: `${unique()}@example.com`, user_code: '482913', claims },
  );
  const signIn = authorization(server, client);
  const { id_token: id_token_hint } = (await signIn.redeem((await walk(browser, signIn.url)).code)).body;

  const ask = (user_code) =>
    server.ask(client, {
      scope: `openid profile email ${custom}`,
      claims: JSON.stringify({ id_token: { personal_id_number: null } }),
      id_token_hint,
      user_code,
    });
  t.deepEqual(outcome(await ask('000000')), [400, 'invalid_user_code']);
  const asked = await ask('482913');
  await approve(t, user, asked);
  const tokens = (await server.poll(client, asked.body.auth_req_id)).body;
  t.is(decodeJwt(tokens.id_token).personal_id_number, claims.personal_id_number);

  const userinfo = await server.userinfo(tokens.access_token);
  t.regex(userinfo.headers.get('content-type'), /^application\/jwt/);
  const keys = createRemoteJWKSet(new URL(server.url('/.well-known/jwks.json')));
  const { payload } = await jwtVerify(userinfo.text, keys, {
    issuer: server.issuer,
    audience: client.client_id,
  });
  t.like(payload, { ...claims, email: user.email });
  t.deepEqual(outcome(await server.userinfo('not-a-token')), [401, 'invalid_token']);
});

test('Criipto: a phoneAuth entry reaches the authenticator, given its type and a default resource', async (t) => {
  await server.newDetailType({ type: 'phoneAuth' });
  const { client, user } = await server.parties({
    default_resource: (await server.newResource()).identifier,
  });
  const details = [{ type: 'phoneAuth', callInitiator: 'user' }];
  const asked = await server.form('/ciba/bc-authorize', client, {
    scope: 'openid',
    login_hint: user.id,
    authorization_details: JSON.stringify(details),
  });
  t.deepEqual((await approve(t, user, asked)).authorization_details, details);
});

test.serial(
  'bank style and CYM: an expired access token gets 401, and its ID token is still a hint',
  async (t) => {
    const brief = await (await storesFor(t)).start({ COUNTERSIGN_ACCESS_TOKEN_LIFETIME: 1 });
    const { client, user } = await brief.parties();
    const { access_token, id_token } = await brief.tokens({ client, user });
    await until(async () => (await brief.userinfo(access_token)).status === 401);
    await until(() => Date.now() / 1000 > decodeJwt(id_token).exp);
    t.is((await brief.ask(client, { id_token_hint: id_token })).status, 200);
  },
);

test('--preset auth0 warns of an issuer that the SDKs would not accept, and yields to other flags', async (t) => {
  const { code, stdout, stderr } = await execute(
    [
      ...FROM_SOURCE,
      'clients',
      'create',
      'Agent',
      '--preset',
      'auth0',
      '--set',
      'rotate_refresh_tokens=true',
      '--json',
    ],
    {
      cwd: await folderFor(t),
      env: { COUNTERSIGN_ISSUER: server.issuer, COUNTERSIGN_ADMIN_TOKEN: server.adminToken },
    },
  );
  t.is(code, 0, stderr);
  t.true(
    stderr.startsWith(`Warning: Auth0's SDKs expect the issuer https://localhost:${server.port}/,`),
    stderr,
  );
  t.like(JSON.parse(stdout), { ...CLIENT_PRESETS.auth0, rotate_refresh_tokens: true });

  for (const issuer of ['https://id.example.com', 'https://id.example.com/op/'])
    t.regex(issuerWarning('auth0', issuer), /expect the issuer https:\/\/id\.example\.com\/,/);
});
