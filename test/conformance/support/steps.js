import { hash, randomUUID } from 'node:crypto';

import { createLocalJWKSet, jwtVerify } from 'jose';

import { outcome, send } from '../../support/callers.js';
import { until } from '../../support/until.js';

// The steps that the modules share, each with the checks that the profile puts on it.

export const INVALID_REQUEST = [400, 'invalid_request'];
export const INVALID_CLIENT = [401, 'invalid_client'];
export const INVALID_GRANT = [400, 'invalid_grant'];
export const INVALID_TOKEN = [401, 'invalid_token'];

/** At least 128 bits, if it is random. */
const UNGUESSABLE = /^[\w.-]{22,}$/;

function isUncachedJson(t, { status, headers, text }) {
  t.is(status, 200, text);
  t.regex(headers.get('content-type'), /^application\/json/);
  t.is(headers.get('cache-control'), 'no-store');
}

export function isRefused(t, answer, expected, cause) {
  t.deepEqual(outcome(answer), expected, answer.text);
  t.regex(answer.body.error_description, cause);
}

export function isPending(t, { status, body }) {
  t.is(status, 400);
  t.regex(body.error, /^(authorization_pending|slow_down)$/);
}

/** A backchannel request was refused for this cause and prompted nobody, and a sound one is then accepted. */
export async function promptsNobody(t, client, answer, expected, cause) {
  isRefused(t, answer, expected, cause);
  t.deepEqual(Object.keys(answer.body), ['error', 'error_description']);
  t.deepEqual(await client.server.pending(client.user), []);
  t.is((await client.ask()).status, 200);
}

/** Checks an acknowledgement, and gives the request as both the client and the authenticator know it. */
export async function acknowledged(t, client, answer) {
  const { server, user } = client;
  isUncachedJson(t, answer);
  const { auth_req_id, expires_in, interval } = answer.body;
  t.regex(auth_req_id, UNGUESSABLE);
  t.true([expires_in, interval].every((seconds) => Number.isInteger(seconds) && seconds > 0));

  const { request_id } = (await server.events({ type: 'request.created', user_id: user.id })).at(-1);
  return {
    ...answer.body,
    poll: (options) => client.poll(auth_req_id, options),
    events: () => server.events({ request_id }),
    async decide(decision, more) {
      const body = { user: user.id, decision, ...more };
      t.is((await server.authenticator('POST', `/requests/${request_id}/decision`, body)).status, 200);
    },
  };
}

export const open = async (t, client, claims) => acknowledged(t, client, await client.ask(claims));

/** In ping mode, waits until no more attempts will be made, checks the one ping, and gives its audit event. */
export async function pinged(
  t,
  { receiver, parameters },
  request,
  token = parameters.client_notification_token,
) {
  if (!receiver) return undefined;
  const last = await until(async () =>
    (await request.events()).find(({ type }) => /^notification\.(delivered|failed|dropped)$/.test(type)),
  );
  const { calls } = receiver;
  t.is(calls.length, 1);
  t.like(calls[0], {
    method: 'POST',
    url: '/notify',
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
  });
  t.deepEqual(JSON.parse(calls[0].body), { auth_req_id: request.auth_req_id });
  return last;
}

/** Checks a token response, and gives it with the `claims` of its ID token. */
export async function issued(t, { server, id, user }, answer) {
  isUncachedJson(t, answer);
  const { access_token, id_token, token_type, expires_in } = answer.body;
  t.is(token_type, 'Bearer');
  t.regex(access_token, UNGUESSABLE);
  t.true(expires_in > 0);

  server.keySet ??= createLocalJWKSet((await send((await server.discover()).jwks_uri)).body);
  const { payload, protectedHeader } = await jwtVerify(id_token, server.keySet, {
    algorithms: ['PS256', 'ES256'],
    issuer: server.issuer,
    audience: id,
    subject: user.id,
    requiredClaims: ['exp', 'iat'],
  });
  t.truthy(protectedHeader.kid);
  if ('at_hash' in payload)
    t.is(payload.at_hash, hash('sha256', access_token, 'buffer').toString('base64url', 0, 16));
  return { ...answer.body, claims: payload };
}

export async function opensResource(t, client, accessToken) {
  const interaction = randomUUID();
  const { status, headers, body } = await client.userinfo(accessToken, {
    headers: { 'x-fapi-interaction-id': interaction },
  });
  t.is(status, 200);
  t.regex(headers.get('content-type'), /^application\/json; charset=utf-8$/);
  t.is(body.sub, client.user.id);
  t.is(headers.get('x-fapi-interaction-id'), interaction);
  t.regex(headers.get('date'), / GMT$/);
}

/** From an acknowledged request to tokens that work. */
export async function complete(t, client, request, { notificationToken, ...decision } = {}) {
  t.deepEqual(outcome(await request.poll()), [400, 'authorization_pending']);
  isPending(t, await request.poll());
  t.falsy(client.receiver?.calls.length);

  await request.decide('approve', decision);
  const ping = await pinged(t, client, request, notificationToken);
  const tokens = await issued(t, client, await request.poll());
  await opensResource(t, client, tokens.access_token);
  return { ...tokens, ping };
}
