import assert from 'node:assert/strict';

import { unique } from './callers.js';
import { times } from './until.js';

export async function newPolicy(server, fields) {
  const made = await server.admin('POST', '/policies', fields);
  assert.equal(made.status, 201, made.text);
  return made.body;
}

export async function change(server, path, fields) {
  const changed = await server.admin('PATCH', path, fields);
  assert.equal(changed.status, 200, changed.text);
}

/** An API with one scope, a detail type for it, a client and its user, and a group that no policy names yet. */
export async function bankOn(server, { resource, type, client, user, members = 1 } = {}) {
  const [scope, group] = [unique('pay'), unique('finance')];
  const restricted = resource?.restricted ?? false;
  const api = await server.newResource({
    scopes: [{ name: scope, restricted }],
    ...resource,
    restricted: undefined,
  });
  const detailType = await server.newDetailType(type?.requiresScope && { required_scope: scope });
  const parties = await server.parties(client, { ...(restricted && { permissions: [scope] }), ...user });
  const payment = (amount) => ({ type: detailType.type, instructedAmount: { currency: 'EUR', amount } });
  return {
    ...parties,
    scope,
    group,
    api,
    type: detailType.type,
    members: await times(members, () => server.newUser({ groups: [group] })),
    payment,
    /** The parameters of a request for the API: with its scope, and with a payment if there is an amount. */
    asking: ({ amount, scopes = [scope] } = {}) => ({
      login_hint: parties.user.id,
      scope: ['openid', ...scopes].join(' '),
      resource: api.identifier,
      ...(amount !== undefined && { authorization_details: JSON.stringify([payment(amount)]) }),
    }),
    vote: ({ id }, voter, decision = 'approve') =>
      server.authenticator('POST', `/requests/${id}/decision`, { user: voter.id, decision }),
    use: (token, fields, verb = 'use') =>
      server.json(
        '',
        'POST',
        `/v1/capabilities/${verb}`,
        { token, audience: api.identifier, ...fields },
        { authorization: '' },
      ),
  };
}

/** A vote that a given authenticator's key relays. */
export const relayed = (server, { key }, { id }, user, more) =>
  server.json(key, 'POST', `/authenticator/requests/${id}/decision`, {
    user: user.id,
    decision: 'approve',
    ...more,
  });
