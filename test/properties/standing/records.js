import assert from 'node:assert/strict';

import { REDIRECT_URI } from '../../support/code-flow.js';
import { browserOn, enrolled } from '../../support/person.js';
import { AT_FIRST, PEOPLE } from './cast.js';

// The cast as records on a server, and the calls that change them.

export const identifierOf = (resource) => `https://${resource}.example/`;

const client = (name) => ['/clients', { client_id: name, redirect_uris: [REDIRECT_URI] }];
const key = (name, scope) => ['/api-keys', { name, scopes: [scope] }];
const resource = (name, fields) => [
  '/resources',
  {
    identifier: identifierOf(name),
    scopes: [{ name: 'read' }, { name: 'pay', restricted: true }],
    introspection_clients: ['checker'],
    ...fields,
  },
];

const RECORDS = {
  shop: client('shop'),
  kiosk: client('kiosk'),
  agent: key('agent', 'approvals'),
  app: key('app', 'authenticator'),
  api: resource('api'),
  vault: resource('vault', { single_use: true }),
  ...Object.fromEntries(PEOPLE.map((name) => [name, ['/users', { id: name, username: name }]])),
  jointPolicy: ['/policies', { scope: 'jointPolicy' }],
  soloPolicy: ['/policies', { scope: 'soloPolicy' }],
  agentPolicy: ['/policies', { action: 'deploy' }],
};

function fieldsFor(name, { state, ...fields }) {
  delete fields.passkey;
  if (!state) return fields;
  const [path, { scopes }] = RECORDS[name];
  const ofKey = path === '/api-keys' && {
    scopes: state === 'unscoped' ? ['metrics'] : scopes,
    expires_at: state === 'expired' ? '2020-01-01T00:00:00Z' : null,
  };
  return { ...fields, ...ofKey, disabled: state === 'disabled' };
}

export async function recordsOn(server) {
  const [made, now, browsers] = [{}, {}, {}];
  const signedOut = new Set();
  const idOf = (name) => made[name].client_id ?? made[name].id;
  const pathOf = (name) => `${RECORDS[name][0]}/${idOf(name)}`;

  async function admin(method, path, body) {
    const answer = await server.admin(method, path, body);
    assert.ok(answer.status < 300, `${method} ${path}: ${answer.text}`);
    return answer.body;
  }

  async function enrol(person) {
    browsers[person] = await enrolled(server, made[person]);
    made[person].passkeyId = (await admin('GET', `/users/${person}/passkeys`)).items.at(-1).id;
    signedOut.delete(person);
  }

  async function create(name) {
    const [path, fields] = RECORDS[name];
    const record = await admin('POST', path, { ...fields, ...fieldsFor(name, now[name]) });
    // In place, so that a code from before is presented with the new secret.
    made[name] = Object.assign(made[name] ?? {}, record);
    delete browsers[name];
  }

  /** Passkeys are made and browsers signed in only when they are needed. */
  async function browserOf(person) {
    if (!browsers[person]) await enrol(person);
    if (signedOut.delete(person)) {
      browsers[person] = browserOn(server, browsers[person].passkey);
      assert.equal((await browsers[person].submit('/sign-in')).status, 200);
    }
    return browsers[person];
  }

  async function set(name, fields) {
    const wasDeleted = now[name].state === 'deleted';
    now[name] = { ...now[name], ...fields };
    if (wasDeleted) return create(name);
    if (fields.state === 'deleted') return admin('DELETE', pathOf(name));
    if (fields.state === 'disabled') signedOut.add(name);
    if (fields.passkey === false && browsers[name]) {
      delete browsers[name];
      await admin('DELETE', `${pathOf(name)}/passkeys/${made[name].passkeyId}`);
    }
    const patch = fieldsFor(name, fields);
    if (Object.keys(patch).length > 0) await admin('PATCH', pathOf(name), patch);
  }

  async function revoke(subject, name) {
    if (subject === 'passkey' && !browsers[name]) return;
    await admin('POST', '/revocations', {
      [subject]: subject === 'passkey' ? made[name].passkeyId : idOf(name),
    });
    if (PEOPLE.includes(name)) signedOut.add(name);
  }

  async function rotate(name) {
    const route = made[name].client_id ? 'rotate-secret' : 'rotate';
    Object.assign(made[name], await admin('POST', `${pathOf(name)}/${route}`, {}));
  }

  for (const name of ['jointPolicy', 'soloPolicy']) await server.newScope({ name });
  made.checker = await server.newClient({ client_id: 'checker', grant_types: [] });
  for (const name of Object.keys(RECORDS)) {
    now[name] = AT_FIRST[name];
    await create(name);
  }
  return { made, idOf, admin, browserOf, set, revoke, rotate };
}
