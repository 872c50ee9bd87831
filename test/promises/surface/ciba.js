import { decodeJwt } from 'jose';

import { CIBA, send } from '../../support/callers.js';
import { enrolled } from '../../support/person.js';
import { pingClient, receiverFor } from '../../support/receiver.js';
import { issueReceipts } from '../receipt-kinds.js';
import { callTo, equals, httpFacts, jwtFacts, notificationFacts } from './observed.js';
import { ALIASES } from './routes.js';

const PERSON = {
  email: 'bob@example.com',
  phone_number: '+12025550123',
  claims: { name: 'Bob', email_verified: true, address: { country: 'SE' } },
};

export async function* tokenFacts({ server }) {
  const { client, user } = await server.parties({}, PERSON);
  const scope = 'openid profile email phone address offline_access';
  for (const path of ['/bc-authorize', ...ALIASES.backchannel])
    yield* httpFacts(`POST ${path}`, await server.form(path, client, { scope, login_hint: user.id }), [
      'expires_in',
    ]);
  for (const name of ['requested_expiry', 'request_expiry'])
    yield* httpFacts(`asking with ${name}`, await server.ask(client, { login_hint: user.id, [name]: 120 }), [
      'expires_in',
    ]);

  const browser = await enrolled(server, user);
  let tokens;
  for (const path of ['/oauth/token', ...ALIASES.token]) {
    const request = await server.open({ client, user }, { scope, nonce: 'kept' });
    await browser.approve(request);
    const answer = await server.form(path, client, { grant_type: CIBA, auth_req_id: request.auth_req_id });
    yield* httpFacts(`POST ${path}`, answer, ['scope']);
    tokens = answer.body;
  }
  yield* jwtFacts('ID token', tokens.id_token, ['nonce']);
  const { iat, exp } = decodeJwt(tokens.id_token);
  yield ['jwt ID token', 'claims.exp', `is ${Math.round((exp - iat) / 60)} minutes on`];

  for (const path of ['/userinfo', ...ALIASES.userinfo]) {
    const answer = await server.json(tokens.access_token, 'GET', path);
    yield* httpFacts(`GET ${path}`, answer);
    yield* jwtFacts(`from ${path}`, answer.text);
  }
  for (const path of ['/oauth/introspect', ...ALIASES.introspection])
    for (const kind of ['access_token', 'refresh_token'])
      yield* httpFacts(`POST ${path}, ${kind}`, await server.form(path, client, { token: tokens[kind] }));
  yield* httpFacts('refreshing', await server.refresh(client, tokens.refresh_token), ['scope']);
  for (const path of ['/oauth/revoke', ...ALIASES.revocation])
    yield* httpFacts(`POST ${path}`, await server.form(path, client, { token: tokens.access_token }));
  yield* httpFacts(
    'introspecting a revoked token',
    await server.form('/oauth/introspect', client, { token: tokens.access_token }),
  );
}

export async function* apiTokenFacts({ server }) {
  const { identifier } = await server.newResource({
    identifier: 'https://api.example.com',
    scopes: [{ name: 'pay' }],
    single_use: true,
  });
  const { type } = await server.newDetailType({ type: 'payment' });
  const authorizationDetails = [{ type, amount: '12.50' }];
  const parties = await server.parties({}, { claims: { name: 'Bob' } });
  for (const name of ['resource', 'audience']) {
    const asked = {
      scope: 'openid profile pay',
      [name]: identifier,
      authorization_details: JSON.stringify(authorizationDetails),
    };
    const request = await server.open(parties, asked);
    await request.approve({ acr: 'urn:example:acr:app', amr: ['pin'] });
    const answer = await request.poll();
    const token = answer.body.access_token;
    yield* httpFacts(`tokens for an API, by ${name}`, answer, ['scope', 'authorization_details']);
    yield* jwtFacts(`access token, by ${name}`, token, ['aud', 'scope', 'authorization_details']);
    yield* jwtFacts('ID token beside one for an API', answer.body.id_token);
    yield* httpFacts(
      'introspecting a token for an API',
      await server.form('/oauth/introspect', parties.client, { token }),
    );
    const body = JSON.stringify({ token, audience: identifier, authorizationDetails });
    yield* httpFacts(
      'using a single-use token',
      await send(server.url('/v1/capabilities/use'), {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body,
      }),
    );
  }
}

export async function* pingFacts({ t, server }) {
  const receiver = await receiverFor(t);
  const { client, user } = await server.parties({ ...pingClient(receiver.url), number_matching: true });
  const client_notification_token = 'a-token-for-the-ping';
  const asked = await server.ask(client, { login_hint: user.id, client_notification_token });
  yield* httpFacts('asking with number matching', asked);
  const [{ id }] = await server.pending(user);
  await server.authenticator('POST', `/requests/${id}/decision`, { user: user.id, decision: 'deny' });
  const ping = await callTo(receiver);
  yield* notificationFacts('ping', ping);
  yield ['notification ping', 'headers.authorization', equals(ping.headers.authorization)];
}

export async function* receiptFacts({ t, server }) {
  for (const [kind, jwt] of Object.entries(await issueReceipts(t, server)))
    yield* jwtFacts(`receipt, ${kind}`, jwt);
}
