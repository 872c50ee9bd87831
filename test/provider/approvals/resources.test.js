import test from 'ava';
import { createRemoteJWKSet, decodeJwt, jwtVerify } from 'jose';

import { outcome, send, unique } from '../../support/callers.js';
import { serverFor } from '../../support/server.js';

const server = serverFor(test);

const JSON_USERINFO = { userinfo_signed_response_alg: null };
const PAYMENT_SCHEMA = {
  type: 'object',
  required: ['amount'],
  additionalProperties: false,
  properties: {
    type: true,
    amount: { type: 'number', maximum: 1000 },
    due: { type: 'string', format: 'date' },
    note: true,
  },
};

/** An API with a plain and a restricted scope of its own, and a detail type. */
async function setUp({ resource, client, user } = {}) {
  const [read, wire] = [unique('read'), unique('wire')];
  const api = await server.newResource({
    scopes: [{ name: read }, { name: wire, restricted: true }],
    ...resource,
  });
  const { type } = await server.newDetailType({ schema: PAYMENT_SCHEMA });
  const names = { read, wire, type, id: api.identifier };
  const parties = await server.parties(client?.(names), user?.(names));
  return {
    ...names,
    ...parties,
    api,
    parties,
    ask: (fields) => server.ask(parties.client, { login_hint: parties.user.id, ...fields }),
  };
}

test('an approved resource gives an RFC 9068 token without being repeated, and the ID token has the claims', async (t) => {
  const { id, read, parties, client, user } = await setUp({
    user: () => ({ email: `${unique()}@example.com` }),
  });
  const tokens = await server.tokens(
    parties,
    { scope: `openid email ${read}`, resource: id },
    { acr: 'gold', amr: ['pin'] },
  );
  const keys = createRemoteJWKSet(new URL(server.url('/.well-known/jwks.json')));
  const requiredClaims = ['exp', 'iat', 'jti', 'auth_time'];
  const { payload } = await jwtVerify(tokens.access_token, keys, {
    typ: 'at+jwt',
    issuer: server.issuer,
    audience: id,
    requiredClaims,
  });
  t.like(payload, { sub: user.id, client_id: client.client_id, scope: read, acr: 'gold', amr: ['pin'] });

  t.is((await server.userinfo(tokens.access_token)).status, 401);
  t.is(decodeJwt(tokens.id_token).email, user.email);
  t.deepEqual(outcome(await server.ask(client, { id_token_hint: tokens.access_token })), [
    400,
    'invalid_request',
  ]);
});

test('a refresh keeps the API, or with scope=openid gives a token for userinfo that has no details', async (t) => {
  const { id, read, type, parties, client, user } = await setUp({ client: () => JSON_USERINFO });
  const authorization_details = JSON.stringify([{ type, amount: 1 }]);
  const first = await server.tokens(parties, {
    scope: `openid offline_access ${read}`,
    resource: id,
    authorization_details,
  });
  const forUserinfo = (await server.refresh(client, first.refresh_token, { scope: 'openid' })).body;
  t.is((await server.userinfo(forUserinfo.access_token)).body.sub, user.id);
  t.is(forUserinfo.authorization_details, undefined);
  t.is((await server.introspect(client, forUserinfo.access_token)).authorization_details, undefined);

  const forApi = (await server.refresh(client, forUserinfo.refresh_token)).body;
  t.like(decodeJwt(forApi.access_token), { aud: id, scope: read, authorization_details: [{ amount: 1 }] });
});

test('of several approved resources the poll gets the one that it names, and none that was not approved', async (t) => {
  const { id, read, parties, client } = await setUp();
  const other = await setUp({ resource: { access_token_format: 'opaque' } });
  const request = await server.open(parties, {
    scope: `openid offline_access ${read} ${other.read}`,
    resource: [id, other.id],
  });
  await request.approve();
  t.deepEqual(outcome(await request.poll({ resource: (await server.newResource()).identifier })), [
    400,
    'invalid_target',
  ]);

  t.deepEqual(outcome(await request.poll({ resource: [id, other.id] })), [400, 'invalid_target']);

  const tokens = (await request.poll({ resource: other.id })).body;
  t.regex(tokens.access_token, /^[\w-]{43}$/);
  t.like(await server.introspect(client, tokens.access_token), { aud: other.id, scope: other.read });
  t.like(decodeJwt((await server.refresh(client, tokens.refresh_token)).body.access_token), {
    aud: id,
    scope: read,
  });
});

test('the API is implied by its scope, or is the default of the client', async (t) => {
  const implied = await setUp();
  t.is(
    decodeJwt((await server.tokens(implied.parties, { scope: `openid ${implied.read}` })).access_token).aud,
    implied.id,
  );
  await server.newResource({ scopes: [{ name: implied.read }] });
  t.regex(
    (await implied.ask({ scope: `openid ${implied.read}` })).body.error_description,
    /send its resource/,
  );

  const { id, parties } = await setUp({ client: (names) => ({ default_resource: names.id }) });
  t.is(decodeJwt((await server.tokens(parties)).access_token).aud, id);
});

test('a client is held to its resources, scopes and detail types', async (t) => {
  const other = await setUp();
  const { id, read, wire, ask, user } = await setUp({
    client: (names) => ({
      resources: [names.id],
      scope: `openid ${names.read}`,
      authorization_details_types: [],
    }),
  });
  t.deepEqual(outcome(await ask({ resource: other.id })), [400, 'invalid_target']);
  t.deepEqual(outcome(await ask({ resource: 'https://unregistered.example' })), [400, 'invalid_target']);
  t.deepEqual(outcome(await ask({ resource: id, scope: `openid ${wire}` })), [400, 'invalid_scope']);
  t.deepEqual(outcome(await ask({ resource: id, scope: `openid ${other.read}` })), [400, 'invalid_scope']);
  const authorization_details = JSON.stringify([{ type: other.type, amount: 1 }]);
  t.deepEqual(outcome(await ask({ resource: id, authorization_details })), [
    400,
    'invalid_authorization_details',
  ]);
  t.deepEqual(await server.pending(user), []);
  t.is((await ask({ resource: id, scope: `openid ${read}` })).status, 200);
});

test('a restricted scope that the user lacks gets 403 before any prompt, and ends when the permission does', async (t) => {
  const { id, wire, parties, client, user, ask } = await setUp();
  const fields = { scope: `openid offline_access ${wire}`, resource: id };
  t.deepEqual(outcome(await ask(fields)), [403, 'access_denied']);
  t.deepEqual(await server.events({ type: 'request.created', user_id: user.id }), []);

  await server.admin('PATCH', `/users/${user.id}`, { permissions: [wire] });
  const tokens = await server.tokens(parties, fields);
  t.is(tokens.scope, wire);
  await server.admin('PATCH', `/users/${user.id}`, { permissions: [] });
  t.regex(
    (await server.refresh(client, tokens.refresh_token)).body.error_description,
    /no longer has the permission/,
  );
});

test('a disabled resource gives no more tokens, and a client that lists a deleted one goes on working', async (t) => {
  const { api, id, read, type, parties, client } = await setUp({
    client: (names) => ({
      resources: [names.id],
      scope: `openid offline_access ${names.read}`,
      authorization_details_types: [names.type],
    }),
  });
  const tokens = await server.tokens(parties, { scope: `openid offline_access ${read}`, resource: id });
  await server.admin('PATCH', `/resources/${api.id}`, { disabled: true });
  t.deepEqual(outcome(await server.refresh(client, tokens.refresh_token)), [400, 'invalid_target']);
  t.false((await server.introspect(client, tokens.access_token)).active);

  for (const path of [`/resources/${encodeURIComponent(id)}`, `/detail-types/${type}`])
    t.is((await server.admin('DELETE', path)).status, 204);
  t.is((await server.admin('PATCH', `/clients/${client.client_id}`, { client_name: 'Renamed' })).status, 200);
  t.truthy((await server.tokens(parties)).id_token);
});

test('details are the same for the approver, in the answer, in the token and at introspection', async (t) => {
  for (const access_token_format of ['jwt', 'opaque']) {
    const { id, type, parties, client, user } = await setUp({ resource: { access_token_format } });
    const details = [
      { type, amount: 10.5, note: { lines: ['a\nb', '€'], none: null } },
      { type, amount: 0 },
    ];
    const request = await server.open(parties, {
      resource: id,
      authorization_details: JSON.stringify(details),
    });
    t.deepEqual((await server.pending(user))[0].authorization_details, details);
    await request.approve();
    const tokens = (await request.poll()).body;
    const seen = [
      tokens,
      await server.introspect(client, tokens.access_token),
      ...(access_token_format === 'jwt' ? [decodeJwt(tokens.access_token)] : []),
    ];
    for (const place of seen) t.deepEqual(place.authorization_details, details);
  }
});

test('a poll or a refresh may pick among the approved details, and can never widen them', async (t) => {
  const { id, type, parties, client } = await setUp();
  const [small, large] = [
    { type, amount: 10, due: '2030-01-01' },
    { type, amount: 20 },
  ];
  const asking = (details) => ({ authorization_details: JSON.stringify(details) });
  const request = await server.open(parties, {
    scope: 'openid offline_access',
    resource: id,
    ...asking([small, large]),
  });
  await request.approve();

  const widened = [
    [{ ...small, amount: 999 }],
    [{ type, amount: 10 }],
    [small, small],
    [small, large, { type, amount: 1 }],
  ];
  for (const details of widened)
    t.deepEqual(outcome(await request.poll({ resource: id, ...asking(details) })), [
      400,
      'invalid_authorization_details',
    ]);
  const tokens = (await request.poll(asking([{ amount: 20, type }]))).body;
  t.deepEqual(tokens.authorization_details, [large]);

  for (const details of widened) {
    t.deepEqual(
      outcome(await server.refresh(client, tokens.refresh_token, { resource: id, ...asking(details) })),
      [400, 'invalid_authorization_details'],
    );
  }
  t.deepEqual((await server.refresh(client, tokens.refresh_token)).body.authorization_details, [
    small,
    large,
  ]);

  const none = await server.open(parties, { resource: id });
  await none.approve();
  t.deepEqual(outcome(await none.poll({ resource: id, ...asking([small]) })), [
    400,
    'invalid_authorization_details',
  ]);
});

test('details that break their schema, or could be read in two ways, are refused with the cause', async (t) => {
  const { id, type, ask, user } = await setUp();
  for (const [members, cause] of [
    ['"note":1', /required property 'amount'/],
    ['"amount":1001', /\/amount must be <= 1000/],
    ['"amount":"1"', /\/amount must be number/],
    ['"amount":1,"due":"soon"', /\/due must match format/],
    ['"amount":1,"extra":1', /additional properties: extra/],
    ['"amount":999999,"amount":1', /member amount two values/],
    ['"amount":0.1234567890123456789', /too large or too precise/],
    ['"amount":1,"note":9007199254740993', /too large or too precise/],
    ['"amount":1,"note":1e-999', /too large or too precise/],
    ['"amount":1,"note":["pay \\u202Eevil"]', /\/note\/0 must not contain .*U\+202E/],
    ['"amount":1,"note":{"a\\u200Bb":1}', /a name in \/note/],
    ['"amount":1,"note":"\\u0000"', /NUL/],
    ['"amount":1,"note":{"__proto__":1}', /not allowed/],
    [`"amount":1,"note":${'['.repeat(5000)}${']'.repeat(5000)}`, /nested more than 16 deep/],
  ]) {
    const answer = await ask({ resource: id, authorization_details: `[{"type":"${type}",${members}}]` });
    t.deepEqual(outcome(answer), [400, 'invalid_authorization_details'], members.slice(0, 60));
    t.regex(answer.body.error_description, cause);
  }
  t.deepEqual(outcome(await ask({ authorization_details: JSON.stringify([{ type, amount: 1 }]) })), [
    400,
    'invalid_target',
  ]);
  t.deepEqual(await server.pending(user), []);
});

test('client credentials get nothing that needs a person', async (t) => {
  const { id, read, wire, type, client } = await setUp({
    client: () => ({ grant_types: ['client_credentials'] }),
  });
  const get = (fields) =>
    server.form('/oauth/token', client, { grant_type: 'client_credentials', resource: id, ...fields });
  const { access_token } = (await get({ scope: read })).body;
  t.like(decodeJwt(access_token), { aud: id, scope: read, sub: client.client_id });
  t.like(await server.introspect(client, access_token), { active: true, sub: undefined });

  t.deepEqual(outcome(await get({ scope: wire })), [400, 'invalid_scope']);
  t.deepEqual(outcome(await get({ authorization_details: JSON.stringify([{ type, amount: 1 }]) })), [
    400,
    'invalid_authorization_details',
  ]);
  t.deepEqual(
    outcome(await get({ resource: (await server.newResource({ require_passkey: true })).identifier })),
    [400, 'invalid_target'],
  );

  await server.admin('PATCH', `/clients/${client.client_id}`, { scope: wire });
  t.is((await get({ scope: wire })).body.scope, wire);
  t.deepEqual(outcome(await get({ scope: read })), [400, 'invalid_scope']);
});

test('a scope that an admin defines releases its claims at once, and only with that scope', async (t) => {
  const claim = unique('number');
  const { name } = await server.newScope({ claims: [claim] });
  const parties = await server.parties(JSON_USERINFO, { claims: { [claim]: '0042', hidden: 'x' } });
  const userinfo = async (scope) =>
    (await server.userinfo((await server.tokens(parties, { scope })).access_token)).body;
  t.deepEqual(await userinfo(`openid ${name}`), { sub: parties.user.id, [claim]: '0042' });
  t.deepEqual(await userinfo('openid'), { sub: parties.user.id });

  const { body } = await send(server.url('/.well-known/openid-configuration'));
  t.true(body.scopes_supported.includes(name) && body.claims_supported.includes(claim));
});

test('the claims parameter gives single claims where they are asked for, within the scopes of the client', async (t) => {
  const user = {
    email: `${unique()}@example.com`,
    claims: { birthdate: '1990-01-01', name: 'A Name', hidden: 'x' },
  };
  const parties = await server.parties({ ...JSON_USERINFO, scope: 'openid profile' }, user);
  const claims = JSON.stringify({
    id_token: { name: null },
    userinfo: { birthdate: { essential: true }, email: null, hidden: null },
  });
  const request = await server.open(parties, { claims });
  t.deepEqual((await server.pending(parties.user))[0].claims, ['birthdate', 'name']);
  await request.approve();
  const tokens = (await request.poll()).body;
  t.like(decodeJwt(tokens.id_token), { name: 'A Name', birthdate: undefined });
  t.deepEqual((await server.userinfo(tokens.access_token)).body, {
    sub: parties.user.id,
    birthdate: '1990-01-01',
  });
});

test('a requested sub has to be the hinted user, and an essential acr outranks acr_values', async (t) => {
  const parties = await server.parties();
  const ask = (id_token) =>
    server.ask(parties.client, { login_hint: parties.user.id, claims: JSON.stringify({ id_token }) });
  t.deepEqual(outcome(await ask({ sub: { value: 'another' } })), [400, 'unknown_user_id']);
  t.deepEqual(outcome(await ask({ acr: { essential: 'yes', value: 'gold' } })), [400, 'invalid_request']);
  t.is((await ask({ sub: { value: parties.user.id } })).status, 200);

  const claims = JSON.stringify({ id_token: { acr: { essential: true, value: 'gold' } } });
  const request = await server.open(parties, { acr_values: 'silver', claims });
  for (const decision of [{}, { acr: 'silver' }])
    t.is((await request.decide('approve', decision)).status, 403);
  t.deepEqual(outcome(await request.poll()), [400, 'authorization_pending']);
});

test('a faulty definition is refused with its field', async (t) => {
  const { read, id, api } = await setUp();
  for (const [collection, field, body, status = 400] of [
    ['resources', 'identifier', { identifier: 'api' }],
    ['resources', 'identifier', { identifier: 'https://a.example/#x' }],
    ['resources', 'identifier', { identifier: id }, 409],
    ['resources', 'audience', { identifier: 'urn:a', audience: id }, 409],
    ['resources', 'scopes.0.name', { identifier: 'urn:a', scopes: [{ name: 'email' }] }],
    ['resources', 'scopes.0.name', { identifier: 'urn:a', scopes: [{ name: 'a b' }] }],
    ['resources', 'scopes', { identifier: 'urn:a', scopes: [{ name: 'a' }, { name: 'a' }] }],
    ['scopes', 'name', { name: read }, 409],
    ['scopes', 'name', { name: '__proto__' }],
    ['scopes', 'claims.0', { name: 'a', claims: ['acr'] }],
    ['detail-types', 'schema', { type: 'a', schema: { maximun: 1 } }],
    ['detail-types', 'schema', { type: 'a', schema: { $ref: 'https://schemas.example/a' } }],
    ['detail-types', 'schema', { type: 'a', schema: { $async: true } }],
    ['hint-issuers', 'jwks', { issuer: 'https://a.example' }],
  ]) {
    t.like(await server.admin('POST', `/${collection}`, body), { status, body: { errors: [{ field }] } });
  }
  t.regex(
    (await server.admin('PATCH', `/resources/${api.id}`, { identifier: 'urn:other' })).body.detail,
    /cannot be changed/,
  );
  t.truthy(
    await server.newDetailType({
      schema: { $schema: 'http://json-schema.org/draft-07/schema#', properties: { a: { items: [true] } } },
    }),
  );
});

test('a refresh gives no token for a resource that has become single-use, and is not used up', async (t) => {
  const { api, id, read, parties, client } = await setUp();
  const tokens = await server.tokens(parties, { scope: `openid offline_access ${read}`, resource: id });
  const refresh = () => server.refresh(client, tokens.refresh_token, { resource: id });
  await server.admin('PATCH', `/resources/${api.id}`, { single_use: true });
  t.like((await refresh()).body, {
    error: 'invalid_target',
    error_description: 'this resource is single-use: each of its tokens takes an approval',
  });
  await server.admin('PATCH', `/resources/${api.id}`, { single_use: false });
  t.is((await refresh()).status, 200);
});
