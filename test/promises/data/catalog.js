import assert from 'node:assert/strict';

import { decodeJwt, exportJWK, generateKeyPair, importJWK, SignJWT } from 'jose';

import { CIBA, outcome } from '../../support/callers.js';

const HINT_ISSUER = 'https://login.example.com';

/** What `populate` leaves out: a scope, a schema, a hint issuer, a registered client, and a user with every field. */
export async function populateCatalog(server) {
  const create = async (collection, fields) => {
    const { status, text, body } = await server.admin('POST', `/${collection}`, fields);
    assert.equal(status, 201, text);
    return body;
  };
  await create('scopes', { name: 'badge', claims: ['badge_number'], description: 'See your badge number' });
  await create('detail-types', {
    type: 'door',
    title: 'Door',
    schema: { type: 'object', required: ['room'] },
  });
  await create('resources', {
    identifier: 'https://doors.example.com',
    name: 'Doors',
    scopes: [{ name: 'open', description: 'Open a door', restricted: true }],
  });
  await create('users', {
    id: 'u1',
    username: 'alice',
    email: 'alice@example.com',
    phone_number: '+12025550123',
    identifiers: { staff: '0007' },
    claims: { name: 'Alice Å', badge_number: '0042' },
    groups: ['ops'],
    permissions: ['open'],
    admin: true,
  });
  await create('users', { username: 'bob', disabled: true });

  const { publicKey, privateKey } = await generateKeyPair('ES256', { extractable: true });
  await create('hint-issuers', {
    issuer: HINT_ISSUER,
    jwks: { keys: [await exportJWK(publicKey)] },
    identifier: 'staff',
  });

  const { token } = await create('registration-tokens', {
    name: 'Portal',
    max_clients: 2,
    scope: 'openid badge open',
    resources: ['https://doors.example.com'],
    authorization_details_types: ['door'],
  });
  const { client_id, client_secret, registration_access_token } = (await register(server, token)).body;
  return {
    hint_key: await exportJWK(privateKey),
    initial_access_token: token,
    registered: { client_id, client_secret, registration_access_token },
  };
}

const register = (server, token) =>
  server.json(token, 'POST', '/oauth/register', {
    grant_types: [CIBA],
    backchannel_token_delivery_mode: 'poll',
  });

export async function checkCatalog(t, server, { hint_key, initial_access_token, registered }) {
  const own = await server.json(
    registered.registration_access_token,
    'GET',
    `/oauth/register/${registered.client_id}`,
  );
  t.is(own.body.client_secret, registered.client_secret);
  t.is((await register(server, initial_access_token)).status, 201);
  t.not((await register(server, initial_access_token)).status, 201);

  const login_hint_token = await new SignJWT({ sub_id: { format: 'iss_sub', iss: HINT_ISSUER, sub: '0007' } })
    .setProtectedHeader({ alg: 'ES256' })
    .setIssuer(HINT_ISSUER)
    .setAudience(server.issuer)
    .setExpirationTime('5m')
    .sign(await importJWK(hint_key, 'ES256'));
  const asked = (detail) => ({
    scope: 'openid badge open',
    resource: 'https://doors.example.com',
    authorization_details: JSON.stringify([{ type: 'door', ...detail }]),
  });
  const ask = (detail) => server.ask(registered, { login_hint_token, ...asked(detail) });
  t.deepEqual(outcome(await ask({})), [400, 'invalid_authorization_details']);
  const { auth_req_id } = (await ask({ room: '12' })).body;
  const [{ id, client }] = await server.pending({ id: 'u1' });
  t.true(client.self_registered);
  await server.authenticator('POST', `/requests/${id}/decision`, { user: 'u1', decision: 'approve' });
  t.like(decodeJwt((await server.poll(registered, auth_req_id)).body.id_token), {
    sub: 'u1',
    badge_number: '0042',
  });
}
