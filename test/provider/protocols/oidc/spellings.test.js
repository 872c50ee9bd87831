import test from 'ava';
import { decodeJwt } from 'jose';

import { CIBA, newClientKey, outcome, signedRequest, unique } from '../../../support/callers.js';
import { signInParties } from '../../../support/code-flow.js';
import { serverFor } from '../../../support/server.js';

const server = serverFor(test);

const audienceIn = ({ access_token }) => decodeJwt(access_token).aud;

test('a resource is found by any spelling of the same URI, and by no other', async (t) => {
  const [bare, slash] = [`${unique()}.example`, `${unique()}.example`];
  const parties = await server.parties();
  for (const [identifier, same, different] of [
    [
      `https://${bare}`,
      [`https://${bare}/`, `HTTPS://${bare.toUpperCase()}:443`],
      [`http://${bare}`, `https://${bare}/?`, `https://${bare}/#`],
    ],
    [`https://${slash}/`, [`https://${slash}`], [`https://${slash}:8443/`]],
    [
      `https://${bare}/~a%2Fb`,
      [`https://${bare}/x/../%7ea%2fb`],
      [`https://${bare}/~a/b`, `https://${bare}/~A%2Fb`, `https://${bare}/~a%2Fb/`],
    ],
  ]) {
    await server.newResource({ identifier });
    for (const resource of same) {
      const request = await server.open(parties, { audience: resource });
      await request.approve();
      t.is(audienceIn((await request.poll({ resource })).body), identifier);
    }
    for (const resource of different)
      t.deepEqual(
        outcome(await server.ask(parties.client, { login_hint: parties.user.id, resource })),
        [400, 'invalid_target'],
        resource,
      );
  }
});

test('a policy holds whichever spelling it and the request use, in a browser, a signed request or client credentials', async (t) => {
  const { identifier } = await server.newResource({ identifier: `https://${unique()}.example` });
  const resource = `${identifier}/`;
  const { privateKey, jwks } = await newClientKey();
  const { run, client, user } = await signInParties(server, {
    jwks,
    grant_types: [CIBA, 'authorization_code', 'client_credentials'],
  });
  const signed = () =>
    signedRequest(client.client_id, privateKey, server.issuer, {
      scope: 'openid',
      login_hint: user.id,
      resource: [resource],
    });
  const errors = async () => [
    (await run({ resource })).error,
    (await server.form('/bc-authorize', client, { request: await signed() })).body.error,
    (await server.form('/oauth/token', client, { grant_type: 'client_credentials', resource })).body.error,
  ];
  t.deepEqual(await errors(), [undefined, undefined, undefined]);
  t.is(
    (await server.admin('POST', '/policies', { resource: `${identifier}:443/`, effect: 'deny' })).status,
    201,
  );
  t.deepEqual(await errors(), ['access_denied', 'access_denied', 'invalid_scope']);
});

test('two spellings that are both registered stay two resources, and a disabled one does not lead to the other', async (t) => {
  const origin = `https://${unique()}.example`;
  const [bare] = [
    await server.newResource({ identifier: origin }),
    await server.newResource({ identifier: `${origin}/` }),
  ];
  const parties = await server.parties();
  const ask = async (resource) =>
    outcome(await server.ask(parties.client, { login_hint: parties.user.id, resource }));
  for (const resource of [origin, `${origin}/`])
    t.is(audienceIn(await server.tokens(parties, { resource })), resource);
  t.deepEqual(await ask(`${origin}:443`), [400, 'invalid_target']);
  await server.admin('PATCH', `/resources/${bare.id}`, { disabled: true });
  t.deepEqual(await ask(origin), [400, 'invalid_target']);
});

test("a location in another spelling still keeps its entry out of another API's token", async (t) => {
  const [mine, other] = [await server.newResource(), await server.newResource()].map(
    ({ identifier }) => identifier,
  );
  const { type } = await server.newDetailType();
  const details = [{ type }, { type, locations: [other.replace('.example', '.EXAMPLE:443')] }];
  const tokens = await server.tokens(await server.parties(), {
    resource: [mine, other],
    authorization_details: JSON.stringify(details),
  });
  t.deepEqual([audienceIn(tokens), tokens.authorization_details], [mine, [{ type }]]);
});

const withBasic = (id, secret, path = '/oauth/introspect', fields = { token: 'x' }) =>
  server.form(path, undefined, fields, { authorization: `Basic ${btoa(`${id}:${secret}`)}` });

test('an id and a secret work in a Basic header whether or not each is form-encoded', async (t) => {
  for (const [client_id, client_secret] of [
    [unique(), 'q7Zp+Lm2/Xc9vT4rB8nK1w=='],
    [unique('urn:app:'), '100% sure: a long secret'],
    [unique('a+b%41'), 'looks%20encoded%2Bbut-is-not'],
  ]) {
    await server.newClient({ client_id, client_secret });
    for (const id of [client_id, encodeURIComponent(client_id)]) {
      for (const secret of [client_secret, encodeURIComponent(client_secret)]) {
        t.is((await withBasic(id, secret)).status, 200, `${id}:${secret}`);
        t.deepEqual(outcome(await withBasic(id, `${secret}%`)), [401, 'invalid_client']);
      }
      t.deepEqual(outcome(await withBasic(id, encodeURIComponent(encodeURIComponent(client_secret)))), [
        401,
        'invalid_client',
      ]);
    }
  }
});

test('so it is at each endpoint, and for the earlier secret until a rotation ends it', async (t) => {
  const client_secret = 'q7Zp+Lm2/Xc9vT4rB8nK1w==';
  const { client, user, request } = await signInParties(server, { client_secret });
  const call = (path, fields) => withBasic(client.client_id, client_secret, path, fields);
  const rotate = (overlap_seconds) =>
    server.admin('POST', `/clients/${client.client_id}/rotate-secret`, { overlap_seconds });

  const { auth_req_id } = (await call('/bc-authorize', { scope: 'openid', login_hint: user.id })).body;
  t.deepEqual(outcome(await call('/oauth/token', { grant_type: CIBA, auth_req_id })), [
    400,
    'authorization_pending',
  ]);
  t.is((await call('/oauth/par', request().parameters)).status, 201);
  await rotate(600);
  t.is((await call()).status, 200);
  await rotate(0);
  t.is((await call()).status, 401);
});

test('a wrong secret for an id with colons is counted against that client', async (t) => {
  for (const alsoInForm of [false, true]) {
    const { client_id } = await server.newClient({ client_id: unique('urn:app:') });
    const answer = await withBasic(client_id, 'a wrong guess', undefined, {
      token: 'x',
      ...(alsoInForm && { client_id }),
    });
    t.deepEqual(outcome(answer), [401, 'invalid_client']);
    t.true(JSON.stringify(await server.events({ client_id })).includes('wrong_credentials'));
  }
});
