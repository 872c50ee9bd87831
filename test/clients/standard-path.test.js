import { hash, randomUUID } from 'node:crypto';

import test from 'ava';
import { decodeJwt, SignJWT } from 'jose';

import {
  assertionFields,
  basic,
  CIBA,
  newClientKey,
  outcome,
  send,
  signedRequest,
  unique,
} from '../support/callers.js';
import { partiesWithPasskey, textOf } from '../support/person.js';
import { receiverFor } from '../support/receiver.js';
import { serverFor } from '../support/server.js';
import { until } from '../support/until.js';

// The dialects loosen nothing, and a request reaches only the authenticator that it names.

const server = serverFor(test, { COUNTERSIGN_POLL_INTERVAL: 60 });

const ASK_PATHS = ['/bc-authorize', '/connect/ciba', '/ciba/bc-authorize'];
const TOKEN_PATHS = ['/oauth/token', '/connect/token', '/token', '/oauth2/token'];

const redeeming = ({ auth_req_id }) => ({ grant_type: CIBA, auth_req_id });
const asking = (user, fields) => ({ scope: 'openid', login_hint: user.id, ...fields });
const postJson = (path, client, body) =>
  send(server.url(path), {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...(client && { authorization: basic(client) }) },
    body: typeof body === 'string' ? body : JSON.stringify(body),
  });

const proof = ({ privateKey, jwks }, path, claims) =>
  new SignJWT({ htm: 'POST', htu: server.url(path), jti: randomUUID(), ...claims })
    .setProtectedHeader({ alg: 'ES256', typ: 'dpop+jwt', jwk: jwks.keys[0] })
    .setIssuedAt()
    .sign(privateKey);

test('no alias, JSON body or unset word gets past client authentication', async (t) => {
  const { client, user } = await server.parties();
  const request = await server.open({ client, user });
  await request.approve();

  const { client_id } = client;
  const impostors = [
    [undefined, {}],
    [undefined, { client_id }],
    [undefined, { client_id, client_secret: 'None' }],
    [undefined, { client_id, client_assertion: 'undefined', client_assertion_type: 'undefined' }],
    [{ client_id, client_secret: 'wrong' }, {}],
  ];
  const fields = { ...redeeming(request), login_hint: user.id, token: 'any' };
  for (const [who, more] of impostors) {
    for (const path of [...ASK_PATHS, ...TOKEN_PATHS, '/connect/introspect', '/connect/revocation'])
      t.deepEqual(
        outcome(await server.form(path, who, { ...fields, ...more })),
        [401, 'invalid_client'],
        path,
      );
    for (const path of TOKEN_PATHS)
      t.deepEqual(outcome(await postJson(path, who, { ...fields, ...more })), [401, 'invalid_client'], path);
  }
  t.deepEqual(await server.pending(user), []);
  t.is((await request.poll()).status, 200);
});

test('polls are paced as one, whatever their path and body', async (t) => {
  const parties = await server.parties();
  const request = await server.open(parties);
  t.deepEqual(outcome(await request.poll()), [400, 'authorization_pending']);
  for (const path of TOKEN_PATHS) {
    for (const post of [server.form, postJson]) {
      const answer = await post(path, parties.client, redeeming(request));
      t.deepEqual([...outcome(answer), answer.headers.get('retry-after')], [400, 'slow_down', '60'], path);
    }
  }
});

test('a DPoP proof must name the token path that was called', async (t) => {
  const key = await newClientKey();
  const parties = await server.parties({ dpop_bound_access_tokens: true });
  for (const called of TOKEN_PATHS) {
    const request = await server.open(parties);
    await request.approve();
    const poll = async (named) =>
      server.form(called, parties.client, redeeming(request), { dpop: await proof(key, named) });
    for (const named of TOKEN_PATHS.filter((path) => path !== called))
      t.deepEqual(outcome(await poll(named)), [400, 'invalid_dpop_proof'], `${named} at ${called}`);
    t.deepEqual(outcome(await server.form(called, parties.client, redeeming(request))), [
      400,
      'invalid_dpop_proof',
    ]);
    t.is((await poll(called)).body.token_type, 'DPoP', called);
  }
});

test('a DPoP proof must name the userinfo path that was called', async (t) => {
  const key = await newClientKey();
  const parties = await server.parties();
  const request = await server.open(parties);
  await request.approve();
  const dpop = await proof(key, '/oauth/token');
  const { access_token } = (await server.form('/oauth/token', parties.client, redeeming(request), { dpop }))
    .body;

  const paths = ['/userinfo', '/connect/userinfo', '/oauth2/userinfo'];
  const claims = { htm: 'GET', ath: hash('sha256', access_token, 'base64url') };
  for (const called of paths) {
    for (const named of paths) {
      const headers = { authorization: `DPoP ${access_token}`, dpop: await proof(key, named, claims) };
      t.is(
        (await send(server.url(called), { headers })).status,
        named === called ? 200 : 401,
        `${named} at ${called}`,
      );
    }
  }
});

test('an assertion may name the issuer, the path called or its token endpoint, and no other alias', async (t) => {
  const { privateKey, jwks } = await newClientKey();
  const { client, user } = await server.parties({ token_endpoint_auth_method: 'private_key_jwt', jwks });
  const accepted = {
    '/bc-authorize': ['', '/bc-authorize', '/oauth/token', '/token'],
    '/connect/ciba': ['', '/connect/ciba', '/oauth/token', '/connect/token'],
    '/ciba/bc-authorize': ['', '/ciba/bc-authorize', '/oauth/token', '/oauth2/token'],
    '/oauth/token': ['', '/oauth/token'],
    '/connect/token': ['', '/oauth/token', '/connect/token'],
  };
  for (const [called, expected] of Object.entries(accepted)) {
    const passed = [];
    for (const named of ['', ...ASK_PATHS, ...TOKEN_PATHS]) {
      const assertion = await assertionFields(client.client_id, privateKey, server.url(named));
      const answer = await server.form(
        called,
        undefined,
        asking(user, { ...redeeming({ auth_req_id: 'x' }), ...assertion }),
      );
      if (answer.status !== 401) passed.push(named);
    }
    t.deepEqual(passed, expected, called);
  }
});

test('an assertion that was used at one path is spent at every other', async (t) => {
  const { privateKey, jwks } = await newClientKey();
  const { client, user } = await server.parties({ token_endpoint_auth_method: 'private_key_jwt', jwks });
  const fields = asking(user, await assertionFields(client.client_id, privateKey, server.issuer));
  const statuses = [];
  for (const path of ASK_PATHS) statuses.push((await server.form(path, undefined, fields)).status);
  t.deepEqual(statuses, [200, 401, 401]);
});

test('a FAPI client must sign its request at every path, and can put no other spelling beside it', async (t) => {
  const { privateKey, jwks } = await newClientKey();
  const { client, user } = await server.parties({
    profile: 'fapi-ciba',
    jwks,
    dpop_bound_access_tokens: true,
  });
  const { identifier } = await server.newResource();
  const terms = asking(user, { binding_message: 'Pay 42 EUR' });
  const signed = () => signedRequest(client.client_id, privateKey, server.issuer, terms);

  for (const path of ASK_PATHS) {
    const ask = async (fields) =>
      server.form(path, undefined, {
        ...fields,
        ...(await assertionFields(client.client_id, privateKey, server.issuer)),
      });
    t.deepEqual(outcome(await ask(terms)), [400, 'invalid_request'], path);
    for (const beside of [{ audience: identifier }, { request_expiry: '60' }, { callInitiator: 'RP' }])
      t.regex(
        (await ask({ request: await signed(), ...beside })).body.error_description,
        /inside the signed request/,
      );
    t.is((await ask({ request: await signed() })).status, 200, path);
  }
});

test('a JSON body has the size limit of a form', async (t) => {
  const client = await server.newClient();
  const bodies = {
    'application/json': (padding) => JSON.stringify({ ...redeeming({ auth_req_id: 'x' }), padding }),
    'application/x-www-form-urlencoded': (padding) =>
      `${new URLSearchParams({ ...redeeming({ auth_req_id: 'x' }), padding })}`,
  };
  for (const [type, bodyWith] of Object.entries(bodies)) {
    const ofSize = (bytes) =>
      send(server.url('/connect/token'), {
        method: 'POST',
        headers: { 'content-type': type, authorization: basic(client) },
        body: bodyWith('x'.repeat(bytes - bodyWith('').length)),
      });
    t.deepEqual(outcome(await ofSize(56 * 1024)), [400, 'invalid_grant'], type);
    t.deepEqual(outcome(await ofSize(56 * 1024 + 1)), [413, 'invalid_request'], type);
  }
});

test('JSON is refused when it is malformed, repeats a parameter or goes to the backchannel endpoint', async (t) => {
  const { client, user } = await server.parties();
  const request = await server.open({ client, user });
  await request.approve();
  const good = JSON.stringify(redeeming(request));
  const repeated = [
    good.replace('{', '{"auth_req_id":"other",'),
    { grant_type: CIBA, auth_req_id: ['other', request.auth_req_id] },
  ];
  for (const body of ['', '{', '[]', 'null', ...repeated])
    t.deepEqual(
      outcome(await postJson('/oauth/token', client, body)),
      [400, 'invalid_request'],
      JSON.stringify(body),
    );
  t.deepEqual(outcome(await postJson('/bc-authorize', client, asking(user))), [400, 'invalid_request']);
  t.is((await postJson('/oauth/token', client, good)).status, 200);
});

test('two spellings of a parameter are refused unless they agree', async (t) => {
  const { client, user } = await server.parties();
  const [one, other] = [(await server.newResource()).identifier, (await server.newResource()).identifier];
  const ask = (fields) => server.ask(client, asking(user, fields));

  t.deepEqual(outcome(await ask({ request_expiry: 60, requested_expiry: 90 })), [400, 'invalid_request']);
  t.deepEqual(outcome(await ask({ audience: one, resource: other })), [400, 'invalid_request']);
  t.deepEqual(await server.pending(user), []);

  const agreed = await ask({ request_expiry: 60, requested_expiry: 60, audience: one, resource: one });
  t.is(agreed.body.expires_in, 60);
  t.deepEqual(
    (await server.pending(user))[0].resources.map(({ identifier }) => identifier),
    [one],
  );
});

test('an audience is held to the resources of the client, and userinfo as the audience means none', async (t) => {
  const [allowed, barred] = [
    await server.newResource(),
    await server.newResource({ audience: unique('api') }),
  ];
  const parties = await server.parties({ resources: [allowed.identifier] });
  const answer = await server.ask(parties.client, asking(parties.user, { audience: barred.audience }));
  t.deepEqual(outcome(answer), [400, 'invalid_target']);

  const { access_token } = await server.tokens(parties, { audience: server.url('/userinfo') });
  t.is((await server.userinfo(access_token)).status, 200);
});

test('an omitted scope means the registered ones, less those of other APIs; with none it is refused', async (t) => {
  const [mine, theirs] = [unique('read:'), unique('read:')];
  const { identifier: resource } = await server.newResource({ scopes: [{ name: mine }] });
  await server.newResource({ scopes: [{ name: theirs }] });
  const { client, user } = await server.parties({ scope: `openid email ${mine} ${theirs}` });
  await server.form('/bc-authorize', client, { login_hint: user.id, resource });
  t.is((await server.pending(user))[0].scope, `openid email ${mine}`);

  const unscoped = await server.form('/bc-authorize', await server.newClient(), { login_hint: user.id });
  t.deepEqual(outcome(unscoped), [400, 'invalid_request']);
});

/** An external authenticator with its own acr, name and webhook. */
async function authenticatorFor(t, user) {
  const receiver = await receiverFor(t);
  const [acr, idp] = [unique('urn:acr:'), unique('idp')];
  const { id, key } = await server.newKey({
    name: unique('App '),
    acr_values: [acr],
    idp,
    webhook_url: receiver.url,
  });
  t.teardown(() => server.admin('DELETE', `/api-keys/${id}`));
  return {
    acr,
    idp,
    heard: () =>
      receiver.calls.map(({ body }) => JSON.parse(body).data).filter((data) => data.user === user.id),
    list: async () =>
      (await server.json(key, 'GET', `/authenticator/requests?user=${user.id}`)).body.requests,
    decide: (request, decision) =>
      server.json(key, 'POST', `/authenticator/requests/${request.id}/decision`, {
        user: user.id,
        decision,
        acr,
      }),
  };
}

// Serial, since a key with a webhook hears of every other test's requests.
for (const [by, valueOf] of [
  ['its acr', ({ acr }) => acr],
  ['idp:', ({ idp }) => `idp:${idp}`],
]) {
  test.serial(
    `an authenticator chosen by ${by} gets the context, and no other nor a passkey can approve`,
    async (t) => {
      const { browser, ...parties } = await partiesWithPasskey(server);
      const [chosen, other] = [
        await authenticatorFor(t, parties.user),
        await authenticatorFor(t, parties.user),
      ];
      const request = await server.open(parties, {
        acr_values: `${valueOf(chosen)} tenant:north`,
        callInitiator: 'user',
      });

      t.like(await until(() => chosen.heard()[0]), {
        id: request.id,
        context: { tenant: 'north', callInitiator: 'user' },
      });
      t.like(await chosen.list(), [{ id: request.id, acr_values: by === 'idp:' ? [] : [chosen.acr] }]);
      t.deepEqual(await other.list(), []);
      for (const decision of ['approve', 'deny']) t.is((await other.decide(request, decision)).status, 403);
      t.regex(textOf(await browser.get(`/approvals/${request.id}`)), /A passkey cannot approve this one/);
      t.is((await browser.approve(request)).status, 403);

      t.is((await chosen.decide(request, 'approve')).status, 200);
      t.is(decodeJwt((await request.poll()).body.id_token).acr, chosen.acr);

      // A later request for everybody shows that the other's webhook works, and had its turn.
      const later = await server.open(parties);
      await until(() => other.heard().some(({ id }) => id === later.id));
      t.deepEqual(
        other.heard().map(({ id }) => id),
        [later.id],
      );
    },
  );
}

test.serial('idp:local keeps external authenticators out, and an unknown idp is refused', async (t) => {
  const { browser, ...parties } = await partiesWithPasskey(server);
  const external = await authenticatorFor(t, parties.user);
  const request = await server.open(parties, { acr_values: 'idp:local' });
  t.deepEqual(await external.list(), []);
  t.is((await external.decide(request, 'approve')).status, 403);
  t.is((await browser.approve(request)).status, 200);

  const unknown = await server.ask(parties.client, asking(parties.user, { acr_values: 'idp:nobody' }));
  t.like(unknown.body, {
    error: 'invalid_request',
    error_description: 'no authenticator is registered as idp:nobody',
  });
});

test.serial(
  'with the passkey acr beside its own, an authenticator shares the request with the inbox',
  async (t) => {
    const { browser, ...parties } = await partiesWithPasskey(server);
    const [chosen, other] = [
      await authenticatorFor(t, parties.user),
      await authenticatorFor(t, parties.user),
    ];
    const request = await server.open(parties, { acr_values: `${chosen.acr} urn:countersign:acr:passkey` });
    t.deepEqual([(await chosen.list()).length, (await other.list()).length], [1, 0]);
    t.is((await browser.approve(request)).status, 200);
  },
);

test.serial('idp: is no way round a demand for a passkey', async (t) => {
  const parties = await server.parties({ require_passkey: true });
  const external = await authenticatorFor(t, parties.user);
  const named = await server.ask(parties.client, asking(parties.user, { acr_values: `idp:${external.idp}` }));
  t.deepEqual(outcome(named), [400, 'invalid_request']);
  t.is(
    (await external.decide(await server.open(parties, { acr_values: external.acr }), 'approve')).status,
    403,
  );
});

test('the page asks whether the person made the call, or is receiving it', async (t) => {
  const { browser, ...parties } = await partiesWithPasskey(server);
  const page = async (fields) =>
    textOf(await browser.get(`/approvals/${(await server.open(parties, fields)).id}`));
  t.regex(await page({ callInitiator: 'user' }), /Did you make this call to \W?Till\W? yourself\?/);
  t.regex(await page({ callInitiator: 'RP' }), /Are you receiving a call from \W?Till\W? right now\?/);
  t.notRegex(await page({}), /\bcall\b/);
  const other = await server.ask(parties.client, asking(parties.user, { callInitiator: 'agent' }));
  t.deepEqual(outcome(other), [400, 'invalid_request']);
});
