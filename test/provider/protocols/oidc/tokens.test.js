import test from 'ava';
import { createRemoteJWKSet, decodeJwt, jwtVerify } from 'jose';

import { CIBA, outcome, send, unique } from '../../../support/callers.js';
import { serverFor, storesFor } from '../../../support/server.js';
import { until } from '../../../support/until.js';

const server = serverFor(test);

const JSON_USERINFO = { userinfo_signed_response_alg: null };

test('userinfo is a signed JWT, by GET and by POST', async (t) => {
  const parties = await server.parties();
  const { access_token } = await server.tokens(parties);
  const keys = createRemoteJWKSet(new URL(server.url('/.well-known/jwks.json')));
  const answers = [
    await server.userinfo(access_token),
    await send(server.url('/userinfo'), {
      method: 'POST',
      headers: { authorization: `Bearer ${access_token}` },
    }),
    await server.form('/userinfo', undefined, { access_token }),
  ];
  for (const { headers, text } of answers) {
    t.regex(headers.get('content-type'), /^application\/jwt/);
    const expected = { issuer: server.issuer, audience: parties.client.client_id, algorithms: ['RS256'] };
    t.is((await jwtVerify(text, keys, expected)).payload.sub, parties.user.id);
  }
});

test('each scope releases its own claims and no others', async (t) => {
  const address = { country: 'SE' };
  const claims = { given_name: 'Given', birthdate: '1990-01-31', email_verified: true, address, salary: 1 };
  const parties = await server.parties(JSON_USERINFO, {
    email: 'scopes@example.com',
    phone_number: '+12025550100',
    claims,
  });
  const { id: sub, username } = parties.user;
  const released = {
    openid: {},
    profile: { given_name: 'Given', birthdate: '1990-01-31', preferred_username: username },
    email: { email: 'scopes@example.com', email_verified: true },
    phone: { phone_number: '+12025550100' },
    address: { address },
  };
  for (const [scope, expected] of Object.entries(released)) {
    const tokens = await server.tokens(parties, { scope: `openid ${scope}` });
    t.deepEqual((await server.userinfo(tokens.access_token)).body, { sub, ...expected });
    t.deepEqual(Object.keys(decodeJwt(tokens.id_token)).sort(), [
      'aud',
      'auth_time',
      'exp',
      'iat',
      'iss',
      'sub',
    ]);
  }
});

test('userinfo gives 401 for anything but an access token', async (t) => {
  const tokens = await server.tokens(await server.parties(), { scope: 'openid offline_access' });
  for (const token of [unique(), tokens.id_token, tokens.refresh_token, server.adminToken]) {
    const answer = await server.userinfo(token);
    t.deepEqual(outcome(answer), [401, 'invalid_token']);
    t.regex(answer.headers.get('www-authenticate'), /^Bearer .*error="invalid_token"/);
  }
  t.is((await send(server.url('/userinfo'))).status, 401);
  t.is((await send(server.url(`/userinfo?access_token=${tokens.access_token}`))).status, 401);
});

test("a client's own token names no user", async (t) => {
  const client = await server.newClient({ grant_types: ['client_credentials'] });
  const { status, body } = await server.form('/oauth/token', client, { grant_type: 'client_credentials' });
  t.is(status, 200);
  t.is((await server.userinfo(body.access_token)).status, 401);
});

test.serial('tokens stop working when their lifetime ends', async (t) => {
  const lifetimes = { COUNTERSIGN_ACCESS_TOKEN_LIFETIME: 1, COUNTERSIGN_REFRESH_TOKEN_LIFETIME: 1 };
  const brief = await (await storesFor(t)).start(lifetimes);
  const parties = await brief.parties();
  const tokens = await brief.tokens(parties, { scope: 'openid offline_access' });
  const issuedBy = Date.now();
  await until(() => Date.now() > issuedBy + 1000);
  t.deepEqual(outcome(await brief.userinfo(tokens.access_token)), [401, 'invalid_token']);
  t.deepEqual(outcome(await brief.refresh(parties.client, tokens.refresh_token)), [400, 'invalid_grant']);
});

test('a refresh token comes only with offline_access, to a client that may refresh', async (t) => {
  t.is((await server.tokens(await server.parties())).refresh_token, undefined);

  const parties = await server.parties({ grant_types: [CIBA] });
  const request = await server.open(parties, { scope: 'openid offline_access' });
  t.is((await server.pending(parties.user))[0].scope, 'openid');
  await request.approve();
  t.like((await request.poll()).body, { scope: 'openid', refresh_token: undefined });
});

test('a refresh can narrow the scope but not widen it, and is for its own client', async (t) => {
  const parties = await server.parties(JSON_USERINFO, { email: 'narrow@example.com' });
  const { refresh_token } = await server.tokens(parties, { scope: 'openid email offline_access' });
  const refresh = (fields) => server.refresh(parties.client, refresh_token, fields);

  t.deepEqual(outcome(await refresh({ scope: 'openid profile' })), [400, 'invalid_scope']);
  t.deepEqual(outcome(await server.refresh(await server.newClient(), refresh_token)), [400, 'invalid_grant']);
  const narrow = (await refresh({ scope: 'openid' })).body;
  t.is((await server.userinfo(narrow.access_token)).body.email, undefined);
  const whole = (await server.refresh(parties.client, narrow.refresh_token)).body;
  t.is((await server.userinfo(whole.access_token)).body.email, 'narrow@example.com');
});

test('a poll cannot widen what was approved', async (t) => {
  const request = await server.open(await server.parties());
  await request.approve();
  const { body, headers } = await request.poll({ scope: 'openid email offline_access' });
  t.like(body, { scope: 'openid', token_type: 'Bearer', expires_in: 3600, refresh_token: undefined });
  t.is(headers.get('cache-control'), 'no-store');
});

test('a nonce comes back in the ID token', async (t) => {
  const { id_token } = await server.tokens(await server.parties(), { nonce: 'n-1' });
  t.is(decodeJwt(id_token).nonce, 'n-1');
});

test("the ID token has the scopes' claims only for a client that is set to get them there", async (t) => {
  for (const claims_in_id_token of [false, true]) {
    const parties = await server.parties(
      { claims_in_id_token },
      { claims: { name: 'A', size: 9 }, email: `${unique()}@example.com` },
    );
    const { name, size, email } = decodeJwt(
      (await server.tokens(parties, { scope: 'openid profile' })).id_token,
    );
    t.deepEqual([name, size, email], [claims_in_id_token ? 'A' : undefined, undefined, undefined]);
  }
});
