import test from 'ava';
import { decodeJwt, SignJWT } from 'jose';

import { createProgram } from '../../../../app/cli/program.ts';
import { newClientKey, outcome, send, unique } from '../../../support/callers.js';
import {
  authorization,
  follow,
  REDIRECT_URI,
  sendForm,
  SIGNED_OUT_URI,
  signInParties,
  walk,
  WITHOUT_PKCE,
} from '../../../support/code-flow.js';
import { runCommand } from '../../../support/command-line.js';
import { browserOn, enrolled, textOf } from '../../../support/person.js';
import { serverFor } from '../../../support/server.js';

const server = serverFor(test);

const webApp = (client, user) => signInParties(server, { preset: 'web', ...client }, user);
const OFFLINE = { scope: 'openid offline_access' };

const pushed = async (client, parameters) => {
  const { request_uri } = (await server.form('/oauth/par', client, parameters)).body;
  return `/authorize?${new URLSearchParams({ client_id: client.client_id, request_uri })}`;
};

/** As another site's form arrives: with no cookies. */
const posted = (path, fields) =>
  send(server.url(path), { method: 'POST', body: new URLSearchParams(fields) });

test.serial(
  'clients create --preset web makes a client that signs in without PKCE, and gets JSON and claims',
  async (t) => {
    const create = (...words) =>
      runCommand(createProgram, [
        'clients',
        'create',
        'Wiki',
        '--preset',
        'web',
        '--json',
        '--url',
        server.issuer,
        '--token',
        server.adminToken,
        ...words,
      ]);
    t.regex((await create()).error.message, /redirect_uris must hold an address/);
    const client = JSON.parse((await create('--redirect-uris', REDIRECT_URI)).stdout);

    const user = await server.newUser({ email: `${unique()}@example.com` });
    const { url, redeem } = authorization(server, client, { scope: 'openid email', ...WITHOUT_PKCE });
    const { code } = await walk(await enrolled(server, user), url);
    const { id_token, access_token } = (await redeem(code)).body;
    t.is(decodeJwt(id_token).email, user.email);
    t.deepEqual((await server.userinfo(access_token)).body, { sub: user.id, email: user.email });
  },
);

test('a web app is held to PKCE when it sends it, and cannot be talked down from it', async (t) => {
  const { request, browser } = await webApp();
  const withPkce = request();
  const { code } = await walk(browser, withPkce.url);
  for (const code_verifier of ['', 'x'.repeat(43)])
    t.deepEqual(outcome(await withPkce.redeem(code, { code_verifier })), [400, 'invalid_grant']);

  const without = request(WITHOUT_PKCE);
  const injected = (await walk(browser, without.url)).code;
  t.deepEqual(outcome(await without.redeem(injected, { code_verifier: 'x'.repeat(43) })), [
    400,
    'invalid_request',
  ]);
});

test('a web app gets a refresh token without prompt=consent, and the person is asked each time', async (t) => {
  const { run, client, request, browser } = await webApp();
  t.regex(
    textOf(
      await follow(
        browser,
        (await browser.submit(`${(await follow(browser, request(OFFLINE).url)).url}/sign-in`)).body.location,
      ),
    ),
    /Keep this access/,
  );
  for (let round = 0; round < 2; round++) {
    const { steps, tokens } = await run(OFFLINE);
    t.deepEqual(steps, ['sign in', 'consent']);
    t.is((await server.refresh(client, tokens.refresh_token)).status, 200);
  }
  const silent = await run({ ...OFFLINE, prompt: 'none' });
  t.like(silent.tokens, { scope: 'openid', refresh_token: undefined });
});

test('the same holds for a request that is pushed, signed, or both', async (t) => {
  const { privateKey, jwks } = await newClientKey();
  const { client, request, browser } = await webApp({ jwks });
  const signed = async (parameters) => ({
    client_id: client.client_id,
    request: await new SignJWT(parameters)
      .setProtectedHeader({ alg: 'ES256' })
      .setIssuer(client.client_id)
      .setAudience(server.issuer)
      .setExpirationTime('5m')
      .sign(privateKey),
  });
  for (const urlFor of [
    (parameters) => pushed(client, parameters),
    async (parameters) => `/authorize?${new URLSearchParams(await signed(parameters))}`,
    async (parameters) => pushed(client, await signed(parameters)),
  ]) {
    const { parameters, redeem } = request(OFFLINE);
    const { steps, code } = await walk(browser, await urlFor(parameters));
    t.deepEqual(steps, ['sign in', 'consent']);
    t.truthy((await redeem(code)).body.refresh_token);
  }
});

test('without the preset, or without the scope or the grant, offline_access is dropped as before', async (t) => {
  for (const client of [
    { preset: undefined },
    { scope: 'openid' },
    { grant_types: ['authorization_code'] },
  ]) {
    const { run } = await webApp(client);
    t.like((await run(OFFLINE)).tokens, { scope: 'openid', refresh_token: undefined });
    t.deepEqual((await run(OFFLINE)).steps, []);
  }
});

test('a sign-in may begin with a POST, which finds the session, stays out of the URL and may be long', async (t) => {
  const { request, run, browser } = await webApp();
  await run();
  const { parameters, redeem } = request({ prompt: 'none', nonce: 'private', padding: 'x'.repeat(30_000) });
  for (const path of ['/authorize', '/Authorize/']) {
    const { status, headers } = await posted(path, parameters);
    t.is(status, 303);
    t.notRegex(headers.get('location'), /private/);
    const { steps, code, state } = await walk(browser, headers.get('location'));
    t.deepEqual([steps, state], [[], 'kept']);
    t.is(decodeJwt((await redeem(code)).body.id_token).nonce, 'private');
  }
});

test('a POST is checked as a GET is, and one that is no form or has been forgotten is told so', async (t) => {
  const { request, browser } = await webApp();
  const elsewhere = await posted(
    '/authorize',
    request({ redirect_uri: 'https://other.example/' }).parameters,
  );
  t.is((await follow(browser, elsewhere.headers.get('location'))).status, 400);

  const json = await server.json('', 'POST', '/authorize', request().parameters);
  t.deepEqual(outcome(json), [400, 'invalid_request']);
  t.regex(json.body.error_description, /as a form/);
  t.is((await posted('/authorize', { padding: 'x'.repeat(60_000) })).status, 413);
  t.regex(textOf(await follow(browser, `/authorize?posted=${'x'.repeat(43)}`)), /This page has expired/);
  t.is((await send(server.url('/authorize'), { method: 'PUT' })).headers.get('allow'), 'GET, POST');
});

test('a sign-out may begin with a POST too', async (t) => {
  const { run, browser } = await webApp();
  const fields = { id_token_hint: (await run()).tokens.id_token, post_logout_redirect_uri: SIGNED_OUT_URI };
  const page = await follow(browser, (await posted('/logout', fields)).headers.get('location'));
  t.is((await sendForm(browser, page, { logout: 'yes' })).headers.get('location'), SIGNED_OUT_URI);
  t.false(await browser.signedIn());
});

test('prompt=select_account shows the sign-in page, where any account can be chosen', async (t) => {
  const { run, user } = await webApp();
  await run();
  const same = await run({ prompt: 'select_account' });
  t.deepEqual([same.steps, same.claims.sub], [['sign in'], user.id]);
  t.deepEqual((await run({ prompt: 'consent select_account' })).steps, ['sign in', 'consent']);
  t.is((await run({ prompt: 'none select_account' })).error, 'invalid_request');

  const other = await server.newUser();
  const faults = { using: (await enrolled(server, other)).passkey };
  const changed = await run({ prompt: 'select_account' }, { faults });
  t.deepEqual([changed.steps, changed.claims.sub], [['sign in', 'consent'], other.id]);
});

test('scopes that are joined by anything but spaces get invalid_scope with the cause, at every endpoint', async (t) => {
  const { run, request, client, user } = await webApp();
  for (const scope of [
    'openid,profile,email',
    'openid, profile',
    'openid+email',
    'email%20openid',
    'profile;email',
  ])
    for (const nonce of scope.includes('openid') ? [undefined, 'n'] : [undefined]) {
      const { steps, error, error_description } = await run({ scope, nonce });
      t.deepEqual([steps, error], [[], 'invalid_scope'], scope);
      t.regex(error_description, /separated by spaces/);
    }
  for (const answer of [
    await server.form('/oauth/par', client, request({ scope: 'openid,email' }).parameters),
    await server.ask(client, { login_hint: user.id, scope: 'openid,email' }),
    await server.ask(client, { login_hint: user.id, scope: 'openid profile,email' }),
  ]) {
    t.deepEqual(outcome(answer), [400, 'invalid_scope']);
    t.regex(answer.body.error_description, /separated by spaces/);
  }
});

test('a request that could be granted nothing is refused before anyone signs in', async (t) => {
  const { run } = await webApp();
  for (const [scope, cause] of [
    ['user', /the scope user is not defined/],
    [undefined, /no scope that could be granted/],
  ]) {
    const { steps, error, error_description } = await run({ scope }, { browser: browserOn(server) });
    t.deepEqual([steps, error], [[], 'invalid_scope']);
    t.regex(error_description, cause);
  }
  t.is((await run({ scope: 'openid user' })).tokens.scope, 'openid');
});

test('a page about an address or an id that is not registered says which came, as text', async (t) => {
  const { request, client, browser } = await webApp();
  const wrong = 'https://app.example.com/back/<b>"';
  const logout = new URLSearchParams({ client_id: client.client_id, post_logout_redirect_uri: wrong });
  for (const url of [
    request({ redirect_uri: wrong }).url,
    request({ redirect_uri: wrong, response_type: 'token' }).url,
    request({ client_id: wrong }).url,
    `/logout?${logout}`,
    `/logout?${new URLSearchParams({ client_id: wrong })}`,
  ]) {
    const page = await browser.get(url);
    t.is(page.status, 400, url);
    t.true(page.text.includes('>https://app.example.com/back/&lt;b&gt;&quot;</code>'), url);
    t.regex((await send(server.url(url))).body.error_description, /: https:\/\/app.example.com\/back\/<b>'$/);
  }
  const { body } = await server.form('/oauth/par', client, request({ redirect_uri: wrong }).parameters);
  t.regex(body.error_description, /redirect_uris: https:\/\/app.example.com\/back\/<b>/);

  const lure = await browser.get(request({ redirect_uri: `Call us\u202e now ${'x'.repeat(900)}` }).url);
  t.regex(textOf(lure), /sent: Call%20us%E2%80%AE%20now%20x{173}\.\.\. Go/);
});

test('a scope that is quoted back in a redirect has only the characters that OAuth allows, and is short', async (t) => {
  const { error_description, scope } = await (
    await webApp()
  ).run({ scope: `openid,"\u202e\n${'x'.repeat(3000)}` });
  for (const text of [error_description, scope]) t.regex(text, /^[ !#-[\]-~]{1,300}$/);
});

test('a refresh may repeat the names that the sign-in dropped, and gains nothing by them', async (t) => {
  const { run, client } = await webApp({ scope: 'openid email offline_access' });
  const scope = 'openid groups unknown offline_access';
  const { body } = await server.refresh(client, (await run({ scope })).tokens.refresh_token, { scope });
  t.is(body.scope, 'openid offline_access');
  for (const wider of ['unknown', 'openid email'])
    t.deepEqual(outcome(await server.refresh(client, body.refresh_token, { scope: wider })), [
      400,
      'invalid_scope',
    ]);
});
