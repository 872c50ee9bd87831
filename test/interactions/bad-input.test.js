import test from 'ava';
import fc from 'fast-check';

import { CLIENT_FIELDS } from '../../provider/clients/metadata.ts';
import { CIBA, send } from '../support/callers.js';
import { serverFor } from '../support/server.js';

// Each case starts from a valid call and spoils a field or two, so that it gets past the first check.

const server = serverFor(test);

const AWKWARD = [
  '',
  ' ',
  '\0',
  '\uD800',
  '%',
  '{',
  '__proto__',
  'constructor',
  '?',
  ':id',
  '-1',
  '1e999',
  'a.b.c',
  'a'.repeat(5000),
];
const text = fc.oneof(fc.constantFrom(...AWKWARD), fc.string({ unit: 'binary' }), fc.string(), fc.webUrl());
const json = fc.oneof(text, fc.array(text), fc.dictionary(text, text), fc.jsonValue({ maxDepth: 3 }));
const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
const spoiling = (names, value) =>
  fc.dictionary(fc.constantFrom(...names), value, { minKeys: 1, maxKeys: 2 });
const jwt = (claims) =>
  fc
    .tuple(
      spoiling(['alg', 'kid', 'crit', 'typ'], json),
      spoiling(['sub', 'iss', 'aud', 'exp', 'jti', 'nbf'], json),
    )
    .map(
      ([header, payload]) =>
        `${encode({ alg: 'HS256', ...header })}.${encode({ ...claims, ...payload })}.AAAA`,
    );

function never5xx(t, input, call) {
  const property = fc.asyncProperty(input, async (value) => {
    const { status, body, text: raw } = await call(value);
    return (
      status < 400 ||
      (status < 500 && (body?.detail ?? body?.error_description ?? '') !== '') ||
      Promise.reject(new Error(`${status} ${raw}`))
    );
  });
  return t.notThrowsAsync(fc.assert(property, { seed: 1, numRuns: 250 }));
}

test('the backchannel endpoint answers any parameters without a 5xx', async (t) => {
  const { client, user } = await server.parties();
  const names = [
    ...[
      'scope',
      'login_hint',
      'binding_message',
      'requested_expiry',
      'acr_values',
      'user_code',
      'nonce',
      'max_age',
    ],
    ...[
      'client_notification_token',
      'resource',
      'claims',
      'request',
      'request_uri',
      'request_context',
      'client_id',
    ],
  ];
  await never5xx(t, spoiling(names, text), (fields) =>
    server.ask(client, { login_hint: user.id, ...fields }),
  );
  await never5xx(t, fc.oneof(text, jwt({})), (id_token_hint) => server.ask(client, { id_token_hint }));
});

test('the token endpoint answers any parameters and credentials without a 5xx', async (t) => {
  const client = await server.newClient({ grant_types: [CIBA, 'refresh_token', 'client_credentials'] });
  const names = [
    'grant_type',
    'auth_req_id',
    'refresh_token',
    'scope',
    'resource',
    'code',
    'client_id',
    'client_secret',
  ];
  const grant = fc.constantFrom(CIBA, 'refresh_token', 'client_credentials');
  await never5xx(t, fc.tuple(grant, spoiling(names, text)), ([grant_type, fields]) =>
    server.form('/oauth/token', client, { grant_type, ...fields }),
  );

  const { client_id } = await server.newClient({ token_endpoint_auth_method: 'client_secret_jwt' });
  const claims = { iss: client_id, sub: client_id, aud: server.issuer, exp: 1, jti: 'a' };
  const client_assertion_type = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';
  await never5xx(t, fc.oneof(text, jwt(claims)), (client_assertion) =>
    server.poll(undefined, 'a', { client_assertion_type, client_assertion }),
  );
});

test('userinfo and /authorize answer any parameters without a 5xx', async (t) => {
  const { access_token } = await server.tokens(await server.parties());
  await never5xx(t, spoiling(['access_token', 'scope'], text), (fields) =>
    server.form('/userinfo', undefined, { access_token, ...fields }),
  );

  const { client_id } = await server.newClient({ redirect_uris: ['https://app.example.com/back'] });
  const names = [
    'client_id',
    'redirect_uri',
    'response_type',
    'scope',
    'prompt',
    'state',
    'id_token_hint',
    'max_age',
    'code_challenge',
  ];
  await never5xx(t, spoiling(names, text), (fields) =>
    send(
      server.url(
        `/authorize?${new URLSearchParams({ client_id, response_type: 'code', scope: 'openid', ...fields })}`,
      ),
    ),
  );
});

const BODIES = {
  clients: [{}, CLIENT_FIELDS],
  users: [
    { username: 'a' },
    ['id', 'username', 'email', 'phone_number', 'identifiers', 'claims', 'groups', 'permissions', 'disabled'],
  ],
  'api-keys': [
    { name: 'a', scopes: ['approvals'] },
    ['name', 'scopes', 'webhook_url', 'acr_values', 'disabled'],
  ],
};

for (const [name, [valid, fields]] of Object.entries(BODIES)) {
  test(`${name} take any JSON without a 5xx`, async (t) => {
    const { headers } = await server.admin('POST', `/${name}`, valid);
    const path = `/${name}/${headers.get('location').split('/').at(-1)}`;
    await never5xx(t, fc.oneof(json, spoiling(fields, json)), (body) => server.admin('PATCH', path, body));
    await never5xx(t, spoiling(fields, json), (body) =>
      server.admin('POST', `/${name}`, { ...valid, ...body }),
    );
  });
}

test('lists and decisions take any input without a 5xx', async (t) => {
  const queries = fc.tuple(
    fc.constantFrom('/users', '/audit-events'),
    spoiling(['limit', 'cursor', 'login_hint', 'type', 'user_id'], text),
  );
  await never5xx(t, queries, ([path, query]) => server.admin('GET', `${path}?${new URLSearchParams(query)}`));

  const request = await server.open(await server.parties());
  await never5xx(t, spoiling(['user', 'decision', 'acr', 'amr'], json), (fields) =>
    request.decide('approve', fields),
  );
});
