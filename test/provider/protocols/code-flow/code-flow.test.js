import test from 'ava';
import { decodeJwt } from 'jose';
import * as oidc from 'openid-client';

import { outcome, send, unique } from '../../../support/callers.js';
import {
  follow,
  REDIRECT_URI,
  sendForm,
  shownOn,
  SIGNED_OUT_URI,
  signInParties,
  walk,
} from '../../../support/code-flow.js';
import { browserOn, enrolled, textOf } from '../../../support/person.js';
import { serverFor } from '../../../support/server.js';
import { times, until } from '../../../support/until.js';

const server = serverFor(test);

const setUp = (client, user) => signInParties(server, client, user);

test('openid-client signs in with PAR and PKCE, gets JWT userinfo, and uses its ID token as a CIBA hint', async (t) => {
  const { client, user, browser } = await setUp(
    { require_pushed_authorization_requests: true },
    { email: `${unique()}@example.com` },
  );
  const config = await oidc.discovery(
    new URL(server.issuer),
    client.client_id,
    client,
    oidc.ClientSecretBasic(client.client_secret),
    {
      execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks],
    },
  );
  const pkceCodeVerifier = oidc.randomPKCECodeVerifier();
  const parameters = {
    redirect_uri: REDIRECT_URI,
    scope: 'openid email',
    code_challenge: await oidc.calculatePKCECodeChallenge(pkceCodeVerifier),
    code_challenge_method: 'S256',
  };
  t.is(
    (await follow(browser, oidc.buildAuthorizationUrl(config, parameters).href)).back.error,
    'invalid_request',
  );

  const { href } = await oidc.buildAuthorizationUrlWithPAR(config, parameters);
  const { steps, ...back } = await walk(browserOn(server, browser.passkey), href);
  t.deepEqual(steps, ['sign in', 'consent']);
  const tokens = await oidc.authorizationCodeGrant(
    config,
    new URL(`${REDIRECT_URI}?${new URLSearchParams(back)}`),
    { pkceCodeVerifier },
  );
  t.like(tokens.claims(), { sub: user.id, acr: 'urn:countersign:acr:passkey', amr: ['pop', 'user', 'mfa'] });
  t.is((await oidc.fetchUserInfo(config, tokens.access_token, user.id)).email, user.email);
  t.regex((await server.userinfo(tokens.access_token)).headers.get('content-type'), /^application\/jwt/);

  t.is((await server.ask(client, { id_token_hint: tokens.id_token })).status, 200);
  t.is((await server.pending(user)).length, 1);
  t.is((await follow(browser, href)).back.error, 'invalid_request_uri');
});

test('a sign-in at the inbox serves, and consent is asked once for the same scopes', async (t) => {
  const { run } = await setUp();
  t.like(await run({ scope: 'openid email' }), { steps: ['consent'], state: 'kept' });
  t.deepEqual((await run({ scope: 'openid email' })).steps, []);
  t.deepEqual((await run({ scope: 'openid email phone' })).steps, ['consent']);
});

test('prompt is honoured', async (t) => {
  const { run, browser } = await setUp();
  t.is((await run({ prompt: 'none' }, { browser: browserOn(server) })).error, 'login_required');
  await run();
  t.truthy((await run({ prompt: 'none' })).tokens.access_token);
  t.is((await run({ prompt: 'none', scope: 'openid email' })).error, 'consent_required');
  t.deepEqual((await run({ prompt: 'login' })).steps, ['sign in']);
  t.deepEqual((await run({ prompt: 'login consent' })).steps, ['sign in', 'consent']);

  const lasting = await run({ prompt: 'consent', scope: 'openid offline_access' });
  t.truthy(lasting.tokens.refresh_token);
  await browser.post('/sign-out');
  t.is((await run({ prompt: 'none' })).error, 'login_required');
});

test('max_age is honoured, and auth_time is when the passkey was last used to sign in', async (t) => {
  const { run } = await setUp();
  const enrolledBy = Math.floor(Date.now() / 1000);
  await until(() => Date.now() / 1000 > enrolledBy + 2);

  const relaxed = await run({ max_age: '3600' });
  t.deepEqual(relaxed.steps, ['consent']);
  t.true(relaxed.claims.auth_time <= enrolledBy);
  t.is((await run({ max_age: '1', prompt: 'none' })).error, 'login_required');
  const strict = await run({ max_age: '1' });
  t.deepEqual(strict.steps, ['sign in']);
  t.true(strict.claims.auth_time >= enrolledBy + 2);
  t.deepEqual((await run({ max_age: '0' })).steps, ['sign in']);
});

test('login_hint passes over a session of someone else, and keeps the sign-in to that user', async (t) => {
  const { run, user, browser } = await setUp();
  const other = await server.newUser();
  const { passkey } = await enrolled(server, other);
  t.deepEqual((await run({ login_hint: user.username.toUpperCase() })).steps, ['consent']);

  t.is((await run({ login_hint: other.username, prompt: 'none' })).error, 'login_required');
  t.regex((await run({ login_hint: other.username })).refusal.body.detail, /another account/);
  t.is((await run({ login_hint: other.username }, { signIn: { account: 'any' } })).claims.sub, user.id);

  const switched = await run({ login_hint: other.username }, { faults: { using: passkey } });
  t.like(switched, { steps: ['sign in', 'consent'], claims: { sub: other.id } });
  t.regex(textOf(await browser.get('/approvals')), new RegExp(`Signed in as ${other.username}`));
});

test('a hint that names nobody is answered like one that does', async (t) => {
  const { request, user } = await setUp();
  for (const login_hint of [user.username, 'nobody', '{"format":', 'a\0b']) {
    const browser = browserOn(server);
    const page = await follow(browser, request({ login_hint }).url);
    t.deepEqual((await browser.post(`${page.url}/sign-in`)).body.get.allowCredentials, []);
  }
});

test("an id_token_hint for someone else ends at the sign-in page, and never in the wrong user's code", async (t) => {
  const { run, request } = await setUp();
  const { tokens } = await run();
  const other = await enrolled(server, await server.newUser());
  t.regex(
    textOf(await follow(other, request({ id_token_hint: tokens.id_token }).url)),
    /Continue to Till.*Sign in/,
  );
});

test('saying no at either page gives access_denied', async (t) => {
  const { request, browser: signedIn } = await setUp();
  for (const browser of [signedIn, browserOn(server)]) {
    const page = await follow(browser, request().url);
    const { location } = (await browser.post(`${page.url}/deny`)).body;
    t.like((await follow(browser, location)).back, {
      error: 'access_denied',
      state: 'kept',
      code: undefined,
    });
  }
});

test('PKCE is required unless the admin waives it, and the verifier has to fit', async (t) => {
  const without = { code_challenge: undefined, code_challenge_method: undefined };
  const { run, request, browser } = await setUp();
  t.regex((await run(without)).error_description, /PKCE/);
  t.is((await run({ code_challenge_method: 'plain' })).error, 'invalid_request');
  t.truthy((await (await setUp({ require_pkce: false })).run(without)).code);

  const { url, redeem } = request();
  const { code } = await walk(browser, url);
  t.deepEqual(outcome(await redeem(code, { code_verifier: 'x'.repeat(43) })), [400, 'invalid_grant']);
  t.is((await redeem(code)).status, 200);
});

test('a code is redeemed once, and a later replay revokes what it gave', async (t) => {
  const { request, browser } = await setUp();
  const raced = request();
  const { code: contested } = await walk(browser, raced.url);
  t.true((await times(10, () => raced.redeem(contested))).filter(({ status }) => status === 200).length <= 1);

  const { url, redeem } = request({ prompt: 'consent' });
  const { code } = await walk(browser, url);
  const { access_token } = (await redeem(code)).body;
  t.is((await server.userinfo(access_token)).status, 200);
  t.deepEqual(outcome(await redeem(code)), [400, 'invalid_grant']);
  t.is((await server.userinfo(access_token)).status, 401);
});

test('an unregistered redirect address gets a page, or JSON, and no redirect', async (t) => {
  const { request, browser } = await setUp();
  const { url } = request({ redirect_uri: 'https://other.example/' });
  const page = await browser.get(url);
  t.is(page.status, 400);
  t.regex(textOf(page), /did not match any of the client's registered redirect_uris/);
  t.deepEqual(outcome(await send(server.url(url))), [400, 'invalid_redirect_uri']);
});

test('a step works only in the browser that began it, for the user that it was shown to', async (t) => {
  const { request, browser, user } = await setUp();
  const page = await follow(browser, request().url);
  const shown = shownOn(page);
  t.is((await (await enrolled(server, user)).post(`${page.url}/approve`, { shown })).status, 410);

  const { passkey } = await enrolled(server, await server.newUser());
  await browser.submit('/sign-in', {}, { using: passkey });
  t.is((await browser.post(`${page.url}/approve`, { shown })).status, 409);

  const early = await follow(browser, request({ prompt: 'login' }).url);
  t.is((await browser.post(`${early.url}/approve`, { shown })).status, 409);
});

test('consent counts only for the words that were on the page', async (t) => {
  const { name } = await server.newScope({ description: 'See your shoe size', claims: ['shoe_size'] });
  const { request, browser } = await setUp();
  const page = await follow(browser, request({ scope: `openid ${name}` }).url);
  t.regex(textOf(page), /See your shoe size/);
  await server.admin('PATCH', `/scopes/${name}`, { description: 'See your income', claims: ['income'] });
  t.regex((await browser.post(`${page.url}/approve`, { shown: shownOn(page) })).body.detail, /has changed/);
});

test('authorization details take a fresh passkey and a consent each time, and reach the token', async (t) => {
  const { identifier } = await server.newResource({ scopes: [{ name: 'pay' }] });
  const details = [{ type: (await server.newDetailType()).type, amount: '10' }];
  const { run } = await setUp();
  const fields = { scope: 'openid pay', resource: identifier };
  for (let round = 0; round < 2; round++) {
    const { steps, tokens } = await run({ ...fields, authorization_details: JSON.stringify(details) });
    t.deepEqual(steps, ['sign in', 'consent']);
    t.like(decodeJwt(tokens.access_token), { aud: identifier, scope: 'pay', authorization_details: details });
  }
  const later = await run(fields);
  t.deepEqual([later.steps, decodeJwt(later.tokens.access_token).authorization_details], [[], undefined]);
});

test('a cookie alone does not grant a restricted scope', async (t) => {
  const scopes = [{ name: 'wire', restricted: true }, { name: 'read' }];
  const { identifier: resource } = await server.newResource({ scopes });
  const { run } = await setUp({}, { permissions: ['wire'] });
  t.deepEqual((await run({ scope: 'openid read', resource })).steps, ['consent']);
  const { steps, tokens } = await run({ scope: 'openid wire', resource });
  t.deepEqual([steps, decodeJwt(tokens.access_token).scope], [['sign in', 'consent'], 'wire']);
  t.deepEqual((await run({ scope: 'openid wire', resource })).steps, []);
});

test("nor does it where the browser's last user had granted that scope", async (t) => {
  const { identifier: resource } = await server.newResource({ scopes: [{ name: 'wire', restricted: true }] });
  const { run, browser } = await setUp({}, { permissions: ['wire'] });
  await run({ scope: 'openid wire', resource });
  const other = await enrolled(server, await server.newUser({ permissions: ['wire'] }));
  for (const [name, cookie] of other.jar) browser.jar.set(name, cookie);
  const { steps } = await run({ scope: 'openid wire', resource }, { faults: { using: other.passkey } });
  t.deepEqual(steps, ['sign in', 'consent']);
});

test('a restricted scope, a barred scope and an acr out of reach are refused here too', async (t) => {
  const { identifier: resource } = await server.newResource({ scopes: [{ name: 'wire', restricted: true }] });
  const { run } = await setUp({ scope: 'openid wire' });
  t.like(await run({ scope: 'openid wire', resource }), { error: 'access_denied', steps: ['sign in'] });
  t.is((await run({ scope: 'openid email' })).error, 'invalid_scope');
  const claims = JSON.stringify({ id_token: { acr: { essential: true, value: 'gold' } } });
  t.is((await run({ claims })).error, 'unmet_authentication_requirements');
});

test('revoked access has to be consented to again, and a disabled user gets no code', async (t) => {
  const { run, browser, client, user } = await setUp();
  await run();
  await browser.post('/account/revoke', { client_id: client.client_id });
  t.deepEqual((await run()).steps, ['consent']);
  await server.admin('PATCH', `/users/${user.id}`, { disabled: true });
  t.is((await run({ prompt: 'none' })).error, 'login_required');
});

test('logout asks first, then ends the sign-in everywhere and returns to the client', async (t) => {
  const { run, browser } = await setUp();
  const { tokens } = await run();
  const logout = (uri) =>
    browser.get(
      `/logout?${new URLSearchParams({ id_token_hint: tokens.id_token, post_logout_redirect_uri: uri, state: 's' })}`,
    );
  t.is((await logout('https://other.example/')).status, 400);

  const page = await logout(SIGNED_OUT_URI);
  t.is((await sendForm(browser, page, { logout: 'yes', xsrf: 'forged' })).status, 400);
  t.true(await browser.signedIn());
  t.is(
    (await sendForm(browser, page, { logout: 'yes' })).headers.get('location'),
    `${SIGNED_OUT_URI}?state=s`,
  );
  t.false(await browser.signedIn());
  t.is((await run({ prompt: 'none' })).error, 'login_required');
});

test('an API takes a consent of its own, even when none of its scopes is asked for', async (t) => {
  const { run } = await setUp();
  const { identifier: resource } = await server.newResource({ scopes: [{ name: unique('read') }] });
  await run();
  t.is((await run({ resource, prompt: 'none' })).error, 'consent_required');
  t.deepEqual((await run({ resource })).steps, ['consent']);
  t.deepEqual((await run({ resource })).steps, []);
});

test('each single-use token takes a consent, and each consent gives one code', async (t) => {
  const { run, request, browser } = await setUp();
  const { identifier: resource } = await server.newResource({ single_use: true });
  for (let again = 0; again < 2; again++)
    t.deepEqual((await run({ resource })).steps, ['sign in', 'consent']);

  let page = await follow(browser, request({ resource }).url);
  page = await follow(browser, (await browser.submit(`${page.url}/sign-in`)).body.location);
  const { location } = (await browser.submit(`${page.url}/approve`, { shown: shownOn(page) })).body;
  await times(6, () => send(server.url('/healthz')));
  const answers = await times(6, () => browser.get(location));
  t.is(answers.filter(({ headers }) => headers.get('location')?.includes('code=')).length, 1);
});

test('a claim that the client may not have is left out, and is not asked about for ever', async (t) => {
  const { run } = await setUp({ scope: 'openid' }, { email: `${unique()}@example.com` });
  const { steps, claims } = await run({ claims: '{"id_token":{"email":null}}' });
  t.deepEqual([steps, claims.email], [['consent'], undefined]);
});

test('a claim that is newly asked for by name takes a new consent', async (t) => {
  const email = `${unique()}@example.com`;
  const { run } = await setUp({}, { email });
  await run();
  t.like(await run({ claims: '{"id_token":{"email":null}}' }), { steps: ['consent'], claims: { email } });
});

test('parameters that could not be stored or read are refused', async (t) => {
  const { run, request, client } = await setUp();
  for (const fields of [{ nonce: 'a\0' }, { dpop_jkt: 'a\0' }]) {
    t.is((await run(fields)).error, 'invalid_request');
    t.deepEqual(outcome(await server.form('/oauth/par', client, request(fields).parameters)), [
      400,
      'invalid_request',
    ]);
  }
  const jwt = (claims) =>
    [{ alg: 'ES256' }, claims, 0]
      .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
      .join('.');
  const odd = { toString: 1 };
  t.is((await send(server.url(request({ request: jwt({ scope: odd }) }).url))).status, 400);
  t.is((await server.form('/bc-authorize', client, { request: jwt({ scope: odd }) })).status, 400);
  t.is((await server.ask(client, { login_hint_token: jwt({ iss: odd }) })).status, 400);
});
