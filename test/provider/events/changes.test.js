import test from 'ava';
import { calculateJwkThumbprint } from 'jose';

import { RECORD_KINDS } from '../../../provider/registry/all-kinds.ts';
import { changesOf, guardsOf } from '../../../provider/registry/records/guards.ts';
import { toLogic } from '../../../provider/registry/records/reductions.ts';
import { CIBA, newClientKey, send, unique } from '../../support/callers.js';
import { change, newPolicy } from '../../support/co-approval.js';
import { ADDRESS, IBAN, MARKED, markedEntries } from '../../support/marked-text.js';
import { serverFor } from '../../support/server.js';

const server = serverFor(test);

const HASH = /^#[\w-]{16}$/;
const CHANGED = { changed: true };

/** The details of a record's events of one type. */
const detailsOf = async (type, id) =>
  (await server.events({ type }))
    .filter(({ client_id, user_id, detail }) =>
      [client_id, user_id, detail.id, detail.api_key_id].includes(id),
    )
    .map(({ detail }) => detail);

/** Makes, changes and deletes a record, and gives the details of the three events. */
async function lifeOf(path, type, fields, patch) {
  const made = await server.admin('POST', path, fields);
  if (made.status !== 201) throw new Error(made.text);
  const id = made.body.id ?? made.body.client_id;
  await change(server, `${path}/${id}`, patch);
  await server.admin('DELETE', `${path}/${id}`);
  const only = async (verb) => (await detailsOf(`${type}.${verb}`, id))[0];
  return { created: await only('created'), updated: await only('updated'), deleted: await only('deleted') };
}

test.serial('every field of every kind is a guard, a reduced guard or private', (t) => {
  for (const { name, schema, answered, secrets = [], audited } of RECORD_KINDS) {
    const shown = [...(audited?.guards ?? []), ...Object.keys(audited?.reduced ?? {})];
    const placed = [...shown, ...(audited?.private ?? [])];
    const fields = Object.keys(schema.shape).filter((field) => field !== 'disabled');
    const faults = [
      ...fields.filter((field) => placed.filter((one) => one === field).length !== 1),
      ...placed.filter((field) => !fields.includes(field) && !(field in answered)),
      ...secrets.filter((field) => shown.includes(field)),
    ];
    t.deepEqual(faults, [], `${name}: give each of these exactly one place in the kind's "audited"`);
  }
});

test.serial('a field that has no place is private', (t) => {
  const kind = { audited: { guards: ['copies'], private: [] } };
  t.deepEqual(guardsOf(kind, { copies: 1, note: MARKED }), { copies: 1 });
  t.deepEqual(changesOf(kind, { note: 'a' }, { note: MARKED }), { note: CHANGED });
});

test.serial('a recovery rule that is weakened shows how', async (t) => {
  const rule = { name: MARKED, admins: true, groups: ['treasury'], approver_group: 'security', quorum: 2 };
  const { updated, deleted } = await lifeOf('/recovery-rules', 'recovery_rule', rule, {
    admins: false,
    quorum: 1,
  });
  t.deepEqual(updated.changes, { admins: { from: true, to: false }, quorum: { from: 2, to: 1 } });
  t.like(deleted.guards, { groups: ['treasury'], approver_group: 'security', name: undefined });
});

test.serial('a guard that is turned off is told from a new name', async (t) => {
  const scopes = (restricted) => [{ name: 'pay', restricted, description: MARKED }];
  const { created, updated, deleted } = await lifeOf(
    '/resources',
    'resource',
    { identifier: 'urn:bank', name: 'Bank', require_passkey: true, scopes: scopes(true) },
    { name: MARKED, require_passkey: false, single_use: false, scopes: scopes(false) },
  );
  t.like(created, { identifier: 'urn:bank', guards: { require_passkey: true, disabled: false } });
  t.deepEqual(updated.changes, {
    name: CHANGED,
    require_passkey: { from: true, to: false },
    scopes: { added: [{ name: 'pay', restricted: false }], removed: [{ name: 'pay', restricted: true }] },
  });
  t.like(deleted.guards, { require_passkey: false });
});

test.serial("a user's events give groups, permissions and the role, and only name the rest", async (t) => {
  await server.newUser({ admin: true });
  const { created, updated, deleted } = await lifeOf(
    '/users',
    'user',
    { username: MARKED, groups: ['ops', 'finance'], claims: { name: MARKED } },
    {
      ...{ groups: ['finance', 'board'], permissions: ['pay'], admin: true },
      ...{ email: ADDRESS, identifiers: { iban: IBAN }, user_code: MARKED, [MARKED]: null },
    },
  );
  t.deepEqual(created, {
    guards: { groups: ['ops', 'finance'], permissions: [], admin: false, disabled: false },
  });
  t.deepEqual(updated, {
    admin: true,
    fields: ['groups', 'permissions', 'admin', 'email', 'identifiers', 'user_code'],
    changes: {
      groups: { added: ['board'], removed: ['ops'] },
      permissions: { added: ['pay'], removed: [] },
      admin: { from: false, to: true },
      ...{ email: CHANGED, identifiers: CHANGED, user_code: CHANGED },
    },
  });
  t.like(deleted.guards, { groups: ['finance', 'board'], admin: true });

  await send(server.url('/admin/api/users/import'), {
    method: 'POST',
    headers: { authorization: `Bearer ${server.adminToken}`, 'content-type': 'application/jsonl' },
    body: JSON.stringify({ id: 'imported', username: MARKED, groups: ['ops', 'finance'] }),
  });
  t.deepEqual(await detailsOf('user.created', 'imported'), [created]);
});

test.serial("a client's events give its guards, its keys by thumbprint, and no query of a URL", async (t) => {
  const [first, second] = [await newClientKey(), await newClientKey()].map(({ jwks }) => jwks.keys[0]);
  const { created, updated, deleted } = await lifeOf(
    '/clients',
    'client',
    {
      ...{ client_name: MARKED, contacts: [ADDRESS], require_passkey: true, scope: 'openid' },
      ...{ jwks: { keys: [{ ...first, kid: ADDRESS }] }, redirect_uris: ['https://app.example/back'] },
    },
    {
      ...{ require_passkey: null, scope: 'openid email', jwks: { keys: [second] }, client_secret: MARKED },
      redirect_uris: [`https://app.example/back?to=${ADDRESS}`],
      backchannel_client_notification_endpoint: `https://app.example/${IBAN}`,
    },
  );
  t.like(created.guards, { require_passkey: true, scope: ['openid'], self_registered: false });
  t.like(updated.changes, {
    require_passkey: { from: true, to: null },
    scope: { added: ['email'], removed: [] },
    jwks: { added: [await calculateJwkThumbprint(second)], removed: [await calculateJwkThumbprint(first)] },
    redirect_uris: { removed: ['https://app.example/back'] },
    backchannel_token_delivery_mode: { from: 'poll', to: 'ping' },
    ...{ client_secret: CHANGED, backchannel_client_notification_endpoint: CHANGED },
  });
  t.regex(updated.changes.redirect_uris.added[0], /^https:\/\/app\.example\/back\?#[\w-]{16}$/);
  t.like(deleted.guards, { scope: ['openid', 'email'] });
});

test.serial(
  'a client that registers itself gets none of its text in, and its renamings are bounded',
  async (t) => {
    const { token } = (await server.admin('POST', '/registration-tokens', { name: MARKED })).body;
    const metadata = {
      ...{ grant_types: [CIBA, 'authorization_code'], backchannel_token_delivery_mode: 'poll' },
      ...{ client_name: MARKED, software_id: MARKED, redirect_uris: [`https://marked.example/${IBAN}`] },
    };
    const client = (await server.json(token, 'POST', '/oauth/register', metadata)).body;
    const { client_id, registration_access_token: own } = client;
    const replace = (more) =>
      server.json(own, 'PUT', `/oauth/register/${client_id}`, { ...metadata, client_id, ...more });
    for (let count = 0; count < 8; count++) t.is((await replace({ client_name: unique() })).status, 200);
    t.is((await replace({ scope: 'openid' })).status, 200);
    t.is((await replace({ token_endpoint_auth_signing_alg: MARKED })).status, 400);

    const [{ guards }] = await detailsOf('client.created', client_id);
    t.true(guards.self_registered);
    t.regex(guards.redirect_uris[0], HASH);
    const updates = await detailsOf('client.updated', client_id);
    t.is(updates.length, 6);
    t.true(updates.at(-1).changes.scope.removed.includes('email'));
  },
);

test.serial('the other kinds say what changed too', async (t) => {
  const { jwks } = await newClientKey();
  const owner = await server.newUser();
  for (const [path, type, fields, patch, changes] of [
    [
      ...['/api-keys', 'api_key', { name: MARKED, scopes: ['approvals'], service_account: MARKED }],
      { scopes: ['admin'], owner: owner.id, webhook_url: `https://hooks.example/${IBAN}` },
      {
        scopes: { added: ['admin'], removed: ['approvals'] },
        ...{ owner: { from: null, to: owner.id }, webhook_url: CHANGED },
      },
    ],
    [
      ...['/scopes', 'scope', { name: 'badge', claims: ['badge'] }, { claims: [], description: MARKED }],
      { claims: { added: [], removed: ['badge'] }, description: CHANGED },
    ],
    [
      ...['/detail-types', 'detail_type', { type: 'payment', title: MARKED, schema: { title: MARKED } }],
      ...[{ disabled: true }, { disabled: { from: false, to: true } }],
    ],
    [
      ...['/hint-issuers', 'hint_issuer', { issuer: 'https://idp.example', jwks, clients: ['till'] }],
      ...[{ clients: null }, { clients: { from: ['till'], to: null } }],
    ],
    [
      ...['/registration-tokens', 'registration_token', { name: MARKED }, { max_clients: 9, [MARKED]: null }],
      { max_clients: { from: 1, to: 9 } },
    ],
    [
      ...['/policies', 'policy', { action: 'deploy', approver_group: 'ops', quorum: 2 }, { quorum: 1 }],
      { quorum: { from: 2, to: 1 } },
    ],
  ]) {
    const { created, updated, deleted } = await lifeOf(path, type, fields, patch);
    t.deepEqual(updated.changes, changes, type);
    t.is(created.guards.disabled, false, type);
    t.notDeepEqual(deleted.guards, created.guards, type);
  }
});

test.serial('a condition keeps its logic and its limits, and none of its text', async (t) => {
  const condition = (limit) => `params.amount < ${limit} && params.to == "${ADDRESS}" // ${IBAN}`;
  const { id } = await newPolicy(server, { action: 'pay', effect: 'allow', condition: condition(100) });
  await change(server, `/policies/${id}`, { condition: condition(9000) });
  const [{ changes, policy }] = await detailsOf('policy.updated', id);
  t.regex(changes.condition.from, /^params\.amount < 100 && params\.to == "#[\w-]{16}"$/);
  t.is(changes.condition.to, changes.condition.from.replace('< 100', '< 9000'));
  t.like(policy, { action: 'pay', effect: 'allow', condition: changes.condition.to });

  for (const [text, left] of [
    [`a == 'x' || a == "y\\"z" || a == "//"`, 'a == "#" || a == "#" || a == "#"'],
    [`a == """x " y\nz""" && b == '' // it's`, 'a == "#" && b == "#"'],
    [`// don't\na == 370400440532013000`, 'a == "#"'],
    [`a == r"x\\" || a == "y"`, '#'],
  ])
    t.is(
      toLogic(text, () => '#'),
      left,
    );
});

test.serial('a long list is cut, and says how much is missing', async (t) => {
  const groups = Array.from({ length: 100 }, (_, at) => String(at).padEnd(255, 'g'));
  const { id } = await server.newUser();
  await change(server, `/users/${id}`, { groups });
  const [{ changes }] = await detailsOf('user.updated', id);
  const { left_out, hash } = changes.groups.added.pop();
  t.deepEqual(changes.groups.added, groups.slice(0, 100 - left_out));
  t.regex(hash, HASH);
  t.true(JSON.stringify(changes).length < 4200);
});

test.serial('changes that change nothing are bounded, and a real one after them is recorded', async (t) => {
  const { id } = await server.newUser();
  for (let count = 0; count < 8; count++) await change(server, `/users/${id}`, { admin: false });
  await change(server, `/users/${id}`, { username: unique() });
  t.deepEqual(
    (await detailsOf('user.updated', id)).map(({ changes }) => changes),
    [{}, {}, {}, {}, {}, { username: CHANGED }],
  );
});

test.serial('none of the personal text in those records is in the export', async (t) => {
  t.deepEqual(await markedEntries(server), []);
});
