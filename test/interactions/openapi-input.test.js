import addFormats from 'ajv-formats';
import { Ajv2020 } from 'ajv/dist/2020.js';
import test from 'ava';

import { agentOn } from '../support/agents.js';
import { newClientKey, unique } from '../support/callers.js';
import { serverFor } from '../support/server.js';

// The document and the server are given the same input, and have to come to the same verdict.

const server = serverFor(test);
const ajv = addFormats(new Ajv2020({ strict: false }));

let document;
const readDocument = () => (document ??= server.admin('GET', '/openapi.json').then(({ body }) => body));
const operationAt = async (method, path) => (await readDocument()).paths[path][method.toLowerCase()];
const bodySchemaOf = ({ requestBody }) => requestBody?.content['application/json']?.schema;

/** `taken` and `refused` are bodies, or for a GET the values of parameters. */
async function agree(t, route, { id, token = server.adminToken, taken = [], refused = [] }) {
  const [method, path] = route.split(' ');
  const operation = await operationAt(method, path);
  const properties = Object.fromEntries(operation.parameters.map(({ name, schema }) => [name, schema]));
  const fits = ajv.compile(bodySchemaOf(operation) ?? { properties });
  const target = path.replace('{id}', id);

  for (const input of [...taken, ...refused]) {
    const { status, text } = await (method === 'GET'
      ? server.json(token, method, `${target}?${new URLSearchParams(input)}`)
      : server.json(token, method, target, input));
    const isValid = taken.includes(input);
    const about = `${route} ${JSON.stringify(input)}`;
    t.true(isValid ? status < 300 : status === 400, `${about}: ${text}`);
    t.is(fits(input), isValid, `${about}: ${ajv.errorsText(fits.errors)}`);
  }
}

const each = (name, values, others) => values.map((value) => ({ ...others, [name]: value }));

test('the document states the bounds of a page and the forms of a date', async (t) => {
  await agree(t, 'GET /admin/api/audit-events', {
    taken: [
      ...each('limit', ['1', '99', '100', '499', '500', '007']),
      ...each('q', [' a b ']),
      ...each('from', ['2030-01-31', ' 1000-12-01 ', '2030-01-31T23:59:59.5+02:00']),
    ],
    refused: [
      ...each('limit', ['0', '501', '1000', '']),
      ...each('q', [' ', 'a\0']),
      ...each('until', ['soon', '2030-13-01', '0000-01-01', '2030-01-31T12:00:00']),
    ],
  });
  await agree(t, 'GET /admin/api/evidence', {
    taken: [{ from: '2020-01-01T00:00:00Z', until: '' }],
    refused: each('from', ['soon', '1900-01-01']),
  });
  await agree(t, 'GET /admin/api/ledger/archive', { refused: each('before', ['', '31.01.2030']) });
});

test('the document states what a name, a URL, a key and a list must look like', async (t) => {
  const key = { name: 'Key', scopes: ['metrics'] };
  await agree(t, 'POST /admin/api/api-keys', {
    taken: [
      ...each('name', ['\t Två ord\n', 'می\u200Cخواهم'], key),
      ...each('webhook_url', ['HTTPS://bücher.example/a?b'], key),
    ],
    refused: [
      ...each('name', [' ', 'a\nb', '\u0085'], key),
      ...each('webhook_url', ['', 'ftp://a.example', 'https://a.example/#b'], key),
      ...each('scopes', [[]], key),
    ],
  });
  await agree(t, 'POST /admin/api/clients', {
    taken: [{ jwks: (await newClientKey()).jwks }],
    refused: [
      { jwks: { keys: [{}] } },
      { contacts: [''] },
      { redirect_uris: [''] },
      { post_logout_redirect_uris: [''] },
    ],
  });
  await agree(t, 'POST /admin/api/resources', {
    taken: each('identifier', ['urn:a', 'Web+app.1:/a?b']),
    refused: each('identifier', ['orders', '1:a', 'urn:a#b', 'urn:a b']),
  });
  const many = Object.fromEntries(Array.from({ length: 21 }, (_, at) => [`n${at}`, 'a']));
  await agree(t, 'POST /admin/api/users', {
    taken: ['1980', '0000-02-29'].map((birthdate) => ({ username: unique(), claims: { birthdate } })),
    refused: [{ claims: { birthdate: 'May' } }, { identifiers: many }, { email: 'nobody' }].map((fields) => ({
      username: unique(),
      ...fields,
    })),
  });
});

test("the document states what an agent's texts and risk levels must look like", async (t) => {
  const { apiKey, action } = await agentOn(server);
  await agree(t, 'POST /v1/approval-requests', {
    token: apiKey.key,
    taken: each('riskLevel', ['low', 'CRITICAL', null], action),
    refused: [
      ...each('riskLevel', ['', 'lowest'], action),
      ...each('externalRequestId', ['a\tb'], action),
      ...each('action', ['två'], action),
    ],
  });
  const { parameters } = await operationAt('POST', '/v1/approval-requests');
  t.like(parameters, [{ name: 'Idempotency-Key', in: 'header', schema: { maxLength: 255 } }]);
});

test('the document takes null for a member just where the server takes it as absent', async (t) => {
  const { client, user } = await server.parties();
  await agree(t, 'POST /admin/api/scopes', {
    taken: [{ name: unique(), description: null, claims: null, disabled: null }],
    refused: [{ name: null }],
  });
  await agree(t, 'POST /admin/api/clients/{id}/rotate-secret', {
    id: client.client_id,
    taken: [{ overlap_seconds: null }],
  });
  await agree(t, 'POST /admin/api/ledger/prune', { refused: [{ position: 1, hash: 'a', first: null }] });
  await agree(t, 'POST /v1/capabilities/exchange', {
    token: (await server.newKey({ scopes: ['approvals'] })).key,
    refused: [{ exchangeToken: null, approvalRequestId: 'a' }],
  });
  await agree(t, 'POST /authenticator/requests/{id}/decision', {
    id: 'any',
    token: (await server.newKey()).key,
    refused: [{ user: user.id, decision: 'deny', number_matching_code: null }],
  });
});

test('the document says what a change may remove, merge and repeat', async (t) => {
  const user = await server.newUser({ claims: { name: 'A', address: { country: 'SE' } } });
  await agree(t, 'PATCH /admin/api/users/{id}', {
    id: user.id,
    taken: [
      user,
      { email: null, disabled: null },
      { claims: { name: null, address: { country: null } }, identifiers: { badge: null } },
    ],
    refused: [{ username: null }, { id: null }, { unknown: 1 }],
  });
  const resource = await server.newResource();
  await agree(t, 'PATCH /admin/api/resources/{id}', { id: resource.id, taken: [resource, {}] });

  const { properties } = bodySchemaOf(await operationAt('PATCH', '/admin/api/resources/{id}'));
  t.deepEqual(
    Object.keys(properties).filter((name) => properties[name].readOnly),
    ['identifier', 'id', 'created_at', 'updated_at'],
  );
  // A generated client would send a default, and so undo what was set.
  t.notRegex(JSON.stringify(properties.single_use), /"default"/);
});

test("the document's examples are taken, and its 400 explains the rules that no schema states", async (t) => {
  const { paths, components } = await readDocument();
  const shown = Object.entries(paths).filter(([, { post }]) => post && bodySchemaOf(post)?.examples);
  t.true(shown.length > 0);
  for (const [path, { post }] of shown) {
    await agree(t, `POST ${path}`, { taken: bodySchemaOf(post).examples });
    t.is(post.responses[400].$ref, '#/components/responses/InvalidInput');
    t.truthy(bodySchemaOf(post).description, path);
  }
  t.regex(components.responses.InvalidInput.description, /names a record that does not exist/);
});

test('Allow names only the methods of a path that is spelled out, and an id may still be spelled alike', async (t) => {
  for (const path of ['/policies/test', '/signing-keys/rotate', '/users/import'])
    t.is((await server.admin('PUT', path)).headers.get('allow'), 'POST', path);
  t.is((await server.admin('PUT', '/policies/any')).headers.get('allow'), 'HEAD, GET, PATCH, DELETE');

  await server.newUser({ id: 'import' });
  t.like(await server.admin('GET', '/users/import'), { status: 200, body: { id: 'import' } });
});

test('a refusal that quotes its input holds no half of a character', async (t) => {
  const { body } = await server.admin('POST', '/policies', { action: 'a', effect: 'deny', condition: '😀' });
  t.regex(body.detail, /^condition is not valid CEL/);
  t.true(body.detail.isWellFormed());
  t.true(body.errors[0].message.isWellFormed());
});
