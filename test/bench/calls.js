// The calls that are measured. Each throws unless its answer is right.
import assert from 'node:assert/strict';

import { decodeJwt } from 'jose';

import { basic, CIBA } from '../support/callers.js';

async function call({ http }, expected, options) {
  const { statusCode, body } = await http.request(options);
  const text = await body.text();
  assert.equal(statusCode, expected, text);
  return text;
}

export function callsFor(client, key) {
  const asClient = { authorization: basic(client), 'content-type': 'application/x-www-form-urlencoded' };
  const asAuthenticator = { authorization: `Bearer ${key}`, 'content-type': 'application/json' };
  const token = (server, expected, id, headers) =>
    call(server, expected, {
      method: 'POST',
      path: '/oauth/token',
      headers: { ...asClient, ...headers },
      body: `grant_type=${CIBA}&auth_req_id=${id}`,
    }).then(JSON.parse);

  const calls = {
    async ask(server, user, more = '') {
      const body = `scope=openid&login_hint=${user}&binding_message=Order1&requested_expiry=900${more}`;
      return JSON.parse(
        await call(server, 200, { method: 'POST', path: '/bc-authorize', headers: asClient, body }),
      ).auth_req_id;
    },

    async list(server, user) {
      const path = `/authenticator/requests?user=${user}`;
      return JSON.parse(await call(server, 200, { method: 'GET', path, headers: asAuthenticator }))
        .requests[0].id;
    },

    approve: (server, user, id) =>
      call(server, 200, {
        method: 'POST',
        path: `/authenticator/requests/${id}/decision`,
        headers: asAuthenticator,
        body: JSON.stringify({ user, decision: 'approve' }),
      }),

    async pending(server, id, headers) {
      assert.equal((await token(server, 400, id, headers)).error, 'authorization_pending');
    },

    async redeem(server, user, id, headers) {
      const { id_token, access_token } = await token(server, 200, id, headers);
      assert.equal(decodeJwt(id_token).sub, user);
      return access_token;
    },

    async userinfo(server, user, accessToken) {
      const headers = { authorization: `Bearer ${accessToken}` };
      assert.equal(
        decodeJwt(await call(server, 200, { method: 'GET', path: '/userinfo', headers })).sub,
        user,
      );
    },

    /** Gives the access token. */
    async flow(server, user) {
      const id = await calls.ask(server, user);
      await calls.approve(server, user, await calls.list(server, user));
      const accessToken = await calls.redeem(server, user, id);
      await calls.userinfo(server, user, accessToken);
      return accessToken;
    },
  };
  return calls;
}
