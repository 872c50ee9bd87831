import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { json } from 'node:stream/consumers';

import test from 'ava';
import { decodeJwt } from 'jose';

import { assertionFields, basic, newClientKey, outcome, send } from '../../../support/callers.js';
import { serverFor, storesFor } from '../../../support/server.js';
import { until } from '../../../support/until.js';

const server = serverFor(test);

const DISCOVERY = '/.well-known/openid-configuration';

/** `fetch` lets a caller choose neither the Host header nor the form of the target. */
async function getWithHost(port, path) {
  const headers = { host: 'evil.example', 'x-forwarded-host': 'evil.example', 'x-forwarded-proto': 'ftp' };
  const [response] = await once(httpRequest({ host: '127.0.0.1', port, path, headers }).end(), 'response');
  return json(response);
}

test('discovery names the fixed routes and what works', async (t) => {
  const { body } = await send(server.url(DISCOVERY));
  t.like(body, {
    issuer: `http://localhost:${server.port}`,
    backchannel_authentication_endpoint: server.url('/bc-authorize'),
    token_endpoint: server.url('/oauth/token'),
    userinfo_endpoint: server.url('/userinfo'),
    jwks_uri: server.url('/.well-known/jwks.json'),
    authorization_endpoint: server.url('/authorize'),
  });
  t.deepEqual(body.backchannel_token_delivery_modes_supported, ['poll', 'ping']);
  t.deepEqual(body.userinfo_signing_alg_values_supported, ['RS256', 'PS256', 'ES256']);
  t.deepEqual(body.grant_types_supported.toSorted(), [
    'authorization_code',
    'client_credentials',
    'refresh_token',
    'urn:openid:params:grant-type:ciba',
  ]);
  t.deepEqual(body.token_endpoint_auth_methods_supported, [
    'client_secret_basic',
    'client_secret_post',
    'client_secret_jwt',
    'private_key_jwt',
    'none',
  ]);
  t.false(body.introspection_endpoint_auth_methods_supported.includes('none'));
  t.like(body, {
    tls_client_certificate_bound_access_tokens: false,
    request_object_encryption_alg_values_supported: undefined,
  });
  t.notRegex(body.backchannel_authentication_request_signing_alg_values_supported.join(), /HS|none/);
  for (const [name, url] of Object.entries(body).filter(([name]) => name.endsWith('_endpoint')))
    t.not((await send(url)).status, 404, name);
  t.deepEqual((await send(server.url('/.well-known/oauth-authorization-server'))).body, body);
});

test('the key set has one public key for each algorithm', async (t) => {
  const { keys } = (await send(server.url('/.well-known/jwks.json'))).body;
  t.deepEqual(keys.map(({ alg }) => alg).sort(), ['ES256', 'PS256', 'RS256']);
  t.true(keys.every((key) => key.kid && !('d' in key)));
});

test.serial(
  'jwks-rsa.json has the RSA keys of the key set and no others, also during a rotation',
  async (t) => {
    const own = await (await storesFor(t)).start();
    const keysAt = async (name) => (await send(own.url(`/.well-known/${name}.json`))).body.keys;
    t.deepEqual((await keysAt('jwks-rsa')).map(({ alg }) => alg).sort(), ['PS256', 'RS256']);

    await own.admin('POST', '/signing-keys/rotate', {});
    await until(async () => (await keysAt('jwks')).length === 6);
    t.deepEqual(
      await keysAt('jwks-rsa'),
      (await keysAt('jwks')).filter(({ alg }) => alg !== 'ES256'),
    );
    t.is((await send(own.url('/.well-known/jwks-rsa.json'), { method: 'POST' })).status, 405);
  },
);

for (const issuer of [
  'https://ID.example.com/',
  'https://id.example.com:8443/a/b',
  'https://id.example.com/auth/',
]) {
  test.serial(`the issuer ${issuer} is used letter for letter, whatever host a request names`, async (t) => {
    const own = await (
      await storesFor(t)
    ).start({ COUNTERSIGN_ISSUER: issuer, COUNTERSIGN_TRUST_PROXY: true });
    const base = new URL(issuer).pathname.replace(/\/$/, '');
    const token_endpoint = new URL(`${base}/oauth/token`, issuer).href;
    const targets = [
      base + DISCOVERY,
      `http://evil.example${base}${DISCOVERY}`,
      `/.well-known/oauth-authorization-server${base}`,
    ];
    for (const target of targets) t.like(await getWithHost(own.port, target), { issuer, token_endpoint });

    const parties = await own.parties();
    t.is(decodeJwt((await own.tokens(parties)).id_token).iss, issuer);

    const { jwks, privateKey } = await newClientKey();
    const { client_id } = await own.newClient({ token_endpoint_auth_method: 'private_key_jwt', jwks });
    const ask = async (aud) =>
      own.ask(undefined, {
        login_hint: parties.user.id,
        ...(await assertionFields(client_id, privateKey, aud)),
      });
    t.is((await ask(token_endpoint)).status, 200);
    t.is((await ask(own.url('/oauth/token'))).status, 401);

    t.is((await send(`http://localhost:${own.port}/readyz`)).status, 200);
    t.is((await send(`http://localhost:${own.port}/elsewhere${DISCOVERY}`)).status, 404);
  });
}

test('errors are JSON whatever the caller accepts, in the characters that OAuth allows', async (t) => {
  const client = await server.newClient();
  const answer = await server.form('/bc-authorize', client, { scope: 'openid <b>' }, { accept: 'text/html' });
  t.deepEqual(outcome(answer), [400, 'invalid_scope']);

  const { body } = await server.ask(client, { id_token_hint: `${btoa('{"alg":"é\\""}')}.e30.a` });
  t.regex(body.error_description, /^[ !#-[\]-~]+$/);
});

test('a body that is too large, of the wrong type or with a parameter twice is refused with its cause', async (t) => {
  const client = await server.newClient();
  const post = (body, type = 'application/x-www-form-urlencoded') =>
    send(server.url('/bc-authorize'), {
      method: 'POST',
      body,
      headers: { authorization: basic(client), 'content-type': type },
    });
  const cases = [
    [await post(`scope=${'a'.repeat(60_000)}`), 413, /56 KiB/],
    [await post('<a/>', 'text/xml'), 400, /content-type/],
    [await post('scope=openid&login_hint=a&login_hint=b'), 400, /login_hint.*twice/],
  ];
  for (const [answer, status, cause] of cases) {
    t.deepEqual(outcome(answer), [status, 'invalid_request']);
    t.regex(answer.body.error_description, cause);
  }
  t.like((await post('scope=openid&login_hint=a&binding_message=caf%E9')).body, {
    error: 'invalid_binding_message',
    error_description: 'binding_message is not valid UTF-8',
  });
});

test('a wrong method gets 405 and a wrong path 404, in JSON', async (t) => {
  const wrongMethod = await send(server.url('/oauth/token'));
  t.deepEqual(outcome(wrongMethod), [405, 'invalid_request']);
  t.is(wrongMethod.headers.get('allow'), 'POST');
  for (const path of ['/interaction/a', '/reg', '/%'])
    t.deepEqual(outcome(await send(server.url(path))), [404, 'invalid_request']);
});

test('a target that is no URL gets 404', async (t) => {
  for (const target of ['//a@[#', '//%zz@b/#', 'http://a//a@[#', '*'])
    t.is((await getWithHost(server.port, target)).status, 404);
});

test("a caller's text cannot make a header of any length", async (t) => {
  const { access_token } = await server.tokens(await server.parties());
  const answer = await server.form('/userinfo', undefined, { access_token, scope: 'a'.repeat(9000) });
  t.is(answer.headers.get('www-authenticate'), 'Bearer error="insufficient_scope"');
});
