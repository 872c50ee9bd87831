import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';

import { exportJWK, generateKeyPair, SignJWT } from 'jose';

export const CIBA = 'urn:openid:params:grant-type:ciba';

export const unique = (prefix = 'x') => `${prefix}${randomUUID().replaceAll('-', '').slice(0, 12)}`;

export async function send(url, init) {
  const response = await fetch(url, { redirect: 'manual', ...init });
  const text = await response.text();
  const isJson = /json\b/.test(response.headers.get('content-type')) && text !== '';
  return {
    status: response.status,
    headers: response.headers,
    text,
    body: isJson ? JSON.parse(text) : undefined,
  };
}

/** `[status, error code]`, for comparing an OAuth answer in one assertion. */
export const outcome = ({ status, body }) => [status, body?.error];

export const basic = ({ client_id, client_secret }) =>
  `Basic ${btoa(`${encodeURIComponent(client_id)}:${encodeURIComponent(client_secret)}`)}`;

export async function newClientKey() {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  return { privateKey, jwks: { keys: [await exportJWK(publicKey)] } };
}

/** The form fields that authenticate a client by `private_key_jwt`. */
export async function assertionFields(clientId, privateKey, aud, claims = {}) {
  const exp = Math.floor(Date.now() / 1000) + 300;
  const jwt = new SignJWT({ iss: clientId, sub: clientId, aud, jti: randomUUID(), exp, ...claims });
  return {
    client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
    client_assertion: await jwt.setProtectedHeader({ alg: 'ES256' }).sign(privateKey),
  };
}

/** A request object with all that CIBA demands of one, signed with a key from `newClientKey`. */
export function signedRequest(clientId, privateKey, aud, parameters) {
  return new SignJWT({ ...parameters, iss: clientId, aud, jti: randomUUID() })
    .setProtectedHeader({ alg: 'ES256' })
    .setIssuedAt()
    .setNotBefore('0s')
    .setExpirationTime('5m')
    .sign(privateKey);
}

/** The admin, the clients and the authenticator of a server, all speaking plain HTTP to `base`. */
export function callersOf(base, adminToken) {
  const url = (path) => base.replace(/\/$/, '') + path;

  const json = (token, method, path, body, headers) =>
    send(url(path), {
      method,
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json', ...headers },
      body: body === undefined ? undefined : JSON.stringify(body),
    });

  const form = (path, client, fields, headers = {}) =>
    send(url(path), {
      method: 'POST',
      headers: { ...(client && { authorization: basic(client) }), ...headers },
      body: new URLSearchParams(
        Object.entries(fields).flatMap(([name, value]) => [value].flat().map((one) => [name, one])),
      ),
    });

  const admin = (method, path, body) => json(adminToken, method, `/admin/api${path}`, body);

  async function expect(status, pending) {
    const answer = await pending;
    assert.equal(answer.status, status, answer.text);
    return answer.body;
  }

  let authenticatorKey;
  async function authenticator(method, path, body) {
    authenticatorKey ??= api.newKey();
    return json((await authenticatorKey).key, method, `/authenticator${path}`, body);
  }

  const api = {
    url,
    json,
    form,
    admin,
    authenticator,
    newClient: (fields) => expect(201, admin('POST', '/clients', { client_name: 'Till', ...fields })),
    newUser: (fields) => expect(201, admin('POST', '/users', { username: unique('user'), ...fields })),
    newKey: (fields) =>
      expect(201, admin('POST', '/api-keys', { name: 'App', scopes: ['authenticator'], ...fields })),
    newResource: (fields) =>
      expect(201, admin('POST', '/resources', { identifier: `https://${unique()}.example/api`, ...fields })),
    newDetailType: (fields) =>
      expect(201, admin('POST', '/detail-types', { type: unique('type'), ...fields })),
    newScope: (fields) => expect(201, admin('POST', '/scopes', { name: unique('scope'), ...fields })),
    newLink: (user, fields = {}) =>
      expect(201, admin('POST', `/users/${encodeURIComponent(user.id)}/enrollment-links`, fields)),
    parties: async (client, user) => ({ client: await api.newClient(client), user: await api.newUser(user) }),

    ask: (client, fields) => form('/bc-authorize', client, { scope: 'openid', ...fields }),
    poll: (client, auth_req_id, fields, headers) =>
      form('/oauth/token', client, { grant_type: CIBA, auth_req_id, ...fields }, headers),
    refresh: (client, refresh_token, fields) =>
      form('/oauth/token', client, { grant_type: 'refresh_token', refresh_token, ...fields }),
    introspect: async (client, token) => (await form('/oauth/introspect', client, { token })).body,
    revoke: (client, token) => form('/oauth/revoke', client, { token }),
    userinfo: (token) => send(url('/userinfo'), { headers: { authorization: `Bearer ${token}` } }),

    pending: async (user) =>
      (await expect(200, authenticator('GET', `/requests?user=${encodeURIComponent(user.id)}`))).requests,
    events: async (filter) =>
      (await expect(200, admin('GET', `/audit-events?limit=500&${new URLSearchParams(filter)}`))).items,

    /** Asks, and gives the request as both sides know it, ready to be decided and polled. */
    async open({ client, user }, fields) {
      const asked = await expect(200, api.ask(client, { login_hint: user.id, ...fields }));
      const created = await api.events({ type: 'request.created', user_id: user.id });
      const id = created.at(-1).request_id;
      const decide = (decision, more) =>
        authenticator('POST', `/requests/${id}/decision`, { user: user.id, decision, ...more });
      return {
        ...asked,
        id,
        decide,
        approve: (more) => expect(200, decide('approve', more)),
        deny: () => expect(200, decide('deny')),
        poll: (more, headers) => api.poll(client, asked.auth_req_id, more, headers),
        // Most users here have no channel, which has its own tests.
        history: async () =>
          (await api.events({ request_id: id }))
            .map(({ type }) => type)
            .filter((type) => type !== 'notification.skipped'),
      };
    },

    /** One whole flow. */
    async tokens(parties, fields, decision) {
      const request = await api.open(parties, fields);
      await request.approve(decision);
      return expect(200, request.poll());
    },
  };
  return api;
}
