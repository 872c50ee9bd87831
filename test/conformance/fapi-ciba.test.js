import test from 'ava';

import { CIBA, outcome, send } from '../support/callers.js';
import { pingClient } from '../support/receiver.js';
import { PLAN } from './modules/plan.js';
import { presenting } from './support/certificates.js';
import { fapiClient, newIdentity } from './support/fapi-client.js';
import {
  acknowledged,
  INVALID_CLIENT,
  INVALID_GRANT,
  INVALID_REQUEST,
  INVALID_TOKEN,
  isRefused,
  issued,
  open,
} from './support/steps.js';
import { tlsServerFor } from './support/tls-server.js';

const server = await tlsServerFor(test);
const identities = {};

test.before(async () => {
  for (const name of ['first', 'second']) identities[name] = await newIdentity(name, server.authority);
});

// Serial: all at once, they could keep a receiver busy past a ping's time limit, and it would be pinged again.
for (const { name, method, mode, run } of PLAN) {
  test.serial(`${name} (${method}, ${mode})`, (t) => {
    const register = (identity) => (options) =>
      // The plan expects JSON from its protected resource.
      fapiClient(t, server, identity, {
        method,
        mode,
        ...options,
        metadata: { userinfo_signed_response_alg: null, ...options?.metadata },
      });
    return run(t, {
      server,
      method,
      mode,
      first: register(identities.first),
      second: register(identities.second),
    });
  });
}

const pollClient = (t, metadata) =>
  fapiClient(t, server, identities.first, { method: 'private_key_jwt', mode: 'poll', metadata });

test("a fapi-ciba client's backchannel errors have no member that CIBA does not list", async (t) => {
  const client = await pollClient(t, { scope: 'openid profile' });
  const ordinary = await server.newClient();
  for (const [error, answer] of [
    ['invalid_request', await client.backchannel(client.parameters)],
    ['invalid_request', await client.ask({ aud: undefined }, { path: '/connect/ciba' })],
    ['invalid_scope', await client.ask({ scope: 'openid email' })],
    ['invalid_binding_message', await client.ask({ binding_message: 'long '.repeat(200) })],
    ['invalid_target', await client.ask({ resource: 'https://unknown.example/api' })],
  ]) {
    t.is(answer.body.error, error);
    t.deepEqual(Object.keys(answer.body), ['error', 'error_description']);
    t.truthy(answer.headers.get('x-request-id'));
  }

  for (const { body, headers } of [await server.ask(ordinary, {}), await client.post('/oauth/token', {})])
    t.is(body.trace_id, headers.get('x-request-id'));
});

// What the plan does not try: ways round the profile.

const FORBIDDEN = [
  ['token_endpoint_auth_method', 'client_secret_basic'],
  ['token_endpoint_auth_method', 'client_secret_post'],
  ['token_endpoint_auth_method', 'client_secret_jwt'],
  ['token_endpoint_auth_method', 'none'],
  ['client_secret', 'a-secret-that-is-long-enough-for-any-method'],
  ['token_endpoint_auth_signing_alg', 'RS256'],
  ['backchannel_authentication_request_signing_alg', 'RS256'],
  ['backchannel_authentication_request_signing_alg', 'Ed25519'],
  ['request_object_signing_alg', 'RS256'],
  ['id_token_signed_response_alg', 'RS256'],
  ['id_token_signed_response_alg', 'none'],
  ['userinfo_signed_response_alg', 'RS256'],
  ['id_token_encrypted_response_alg', 'RSA1_5'],
  ['tls_client_certificate_bound_access_tokens', false],
  ['backchannel_token_delivery_mode', 'push', pingClient('https://127.0.0.1/never-called')],
  ['grant_types', [CIBA, 'authorization_code'], { redirect_uris: ['https://app.example.com/back'] }],
  ['jwks', null],
];

for (const [field, value, more] of FORBIDDEN) {
  test(`a fapi-ciba client cannot be created or patched with ${field} ${value}`, async (t) => {
    const sound = { profile: 'fapi-ciba', jwks: identities.first.jwks };
    const path = `/clients/${(await server.newClient(sound)).client_id}`;
    const before = (await server.admin('GET', path)).body;
    const change = { ...more, [field]: value };
    for (const answer of [
      await server.admin('POST', '/clients', { ...sound, ...change }),
      await server.admin('PATCH', path, change),
    ]) {
      t.like(answer, { status: 400, body: { errors: [{ field }] } });
    }
    t.deepEqual((await server.admin('GET', path)).body, before);
  });
}

test('an ordinary client is given the profile only together with all that it asks', async (t) => {
  const path = `/clients/${(await server.newClient()).client_id}`;
  const profile = { profile: 'fapi-ciba', jwks: identities.first.jwks };
  const weak = ['token_endpoint_auth_method', 'id_token_signed_response_alg', 'userinfo_signed_response_alg'];
  const { body } = await server.admin('PATCH', path, profile);
  t.deepEqual(body.errors.map(({ field }) => field).sort(), weak.toSorted());

  const defaults = Object.fromEntries(weak.map((field) => [field, null]));
  t.like((await server.admin('PATCH', path, { ...profile, ...defaults })).body, {
    token_endpoint_auth_method: 'private_key_jwt',
    id_token_signed_response_alg: 'PS256',
    tls_client_certificate_bound_access_tokens: true,
  });
});

test('a client that registers itself under the profile cannot shed or weaken it', async (t) => {
  const { body: initial } = await server.admin('POST', '/registration-tokens', {
    name: 'Bank',
    profile: 'fapi-ciba',
  });
  const sound = { grant_types: [CIBA], backchannel_token_delivery_mode: 'poll', jwks: identities.first.jwks };
  const weak = { ...sound, profile: null, token_endpoint_auth_method: 'client_secret_basic' };
  const register = (metadata) => server.json(initial.token, 'POST', '/oauth/register', metadata);
  isRefused(t, await register(weak), [400, 'invalid_client_metadata'], /fapi-ciba/);

  const { client_id, registration_access_token, registration_client_uri } = (await register(sound)).body;
  const update = (metadata) =>
    server.json(registration_access_token, 'PUT', new URL(registration_client_uri).pathname, {
      client_id,
      ...metadata,
    });
  isRefused(t, await update(weak), [400, 'invalid_client_metadata'], /fapi-ciba/);
  t.is((await update({ ...sound, profile: null })).status, 200);
  t.is((await server.admin('GET', `/clients/${client_id}`)).body.profile, 'fapi-ciba');
});

test('a fapi-ciba request needs something that ties the prompt to the transaction', async (t) => {
  const client = await pollClient(t);
  for (const binding_message of [undefined, ''])
    isRefused(t, await client.ask({ binding_message }), INVALID_REQUEST, /binding_message/);
  const empty = await client.ask({ binding_message: undefined, authorization_details: [] });
  t.is(empty.status, 400);
  t.deepEqual(await server.pending(client.user), []);

  const matching = await pollClient(t, { number_matching: true });
  t.is((await matching.ask({ binding_message: undefined })).status, 200);
});

test('a fapi-ciba client that asks for an acr gets no ID token without one', async (t) => {
  const client = await pollClient(t);
  const request = await open(t, client, { acr_values: 'urn:example:gold' });
  await request.decide('approve');
  t.is((await issued(t, client, await request.poll())).claims.acr, 'urn:countersign:acr:external');
});

test("a fapi-ciba client's own token is bound to its certificate too", async (t) => {
  const client = await pollClient(t, { grant_types: [CIBA, 'client_credentials'] });
  const ask = (options) => client.post('/oauth/token', { grant_type: 'client_credentials' }, options);
  isRefused(t, await ask({ certificate: null }), INVALID_GRANT, /certificate/);
  const { body } = await client.post('/oauth/introspect', { token: (await ask()).body.access_token });
  t.truthy(body.cnf['x5t#S256']);
});

test('a fapi-ciba client that binds with DPoP gets no bearer token for its certificate', async (t) => {
  const request = await open(t, await pollClient(t, { dpop_bound_access_tokens: true }));
  await request.decide('approve');
  isRefused(t, await request.poll(), [400, 'invalid_dpop_proof'], /not provided/);
});

const ALIASES = [
  ['/connect/ciba', '/connect/token', '/connect/userinfo'],
  ['/bc-authorize', '/token', '/userinfo'],
  ['/ciba/bc-authorize', '/oauth2/token', '/oauth2/userinfo'],
];

for (const [path, tokenPath, userinfoPath] of ALIASES) {
  test(`the profile holds at ${path}, ${tokenPath} and ${userinfoPath}`, async (t) => {
    const client = await pollClient(t, { scope: 'openid profile' });
    const rs256 = () => client.credentials({ alg: 'RS256' });
    const signed = async (claims, header) => ({ request: await client.requestObject(claims, header) });
    for (const [fields, cause] of [
      [client.parameters, /signed request/],
      [{ ...client.parameters, scope: 'None' }, /signed request/],
      [{ ...client.parameters, request: '' }, /signed request/],
      [await signed({}, { alg: 'RS256' }), /PS256 or ES256/],
      [await signed({ binding_message: undefined }), /binding_message/],
      [await signed({ scope: undefined }), /scope/],
      [{ ...(await signed()), request_expiry: 9 }, /inside the signed request/],
      [{ ...(await signed()), audience: 'https://api.example.com' }, /inside the signed request/],
    ]) {
      isRefused(t, await client.backchannel(fields, { path }), INVALID_REQUEST, cause);
    }
    isRefused(t, await client.ask({}, { path, credentials: await rs256() }), INVALID_CLIENT, /PS256/);
    t.deepEqual(await server.pending(client.user), []);

    const request = await acknowledged(t, client, await client.ask({}, { path }));
    await request.decide('approve');
    const pollInJson = async (credentials, certificate) =>
      send(server.url(tokenPath), {
        method: 'POST',
        dispatcher: presenting(certificate),
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ grant_type: CIBA, auth_req_id: request.auth_req_id, ...credentials }),
      });
    const { certificate } = client.identity;
    isRefused(t, await pollInJson(await rs256(), certificate), INVALID_CLIENT, /PS256/);
    isRefused(t, await pollInJson(await client.credentials()), INVALID_GRANT, /certificate/);
    isRefused(t, await request.poll({ path: tokenPath, certificate: null }), INVALID_GRANT, /certificate/);

    const { access_token } = await issued(
      t,
      client,
      await pollInJson(await client.credentials(), certificate),
    );
    const userinfo = (options) => client.userinfo(access_token, { path: userinfoPath, ...options });
    t.deepEqual(outcome(await userinfo({ certificate: null })), INVALID_TOKEN);
    t.is((await userinfo()).status, 200);
  });
}
