import { CIBA, send } from '../../support/callers.js';
import { authorization, REDIRECT_URI, walk } from '../../support/code-flow.js';
import { newDpopKey } from '../../support/dpop.js';
import { enrolled } from '../../support/person.js';
import { equals, httpFacts, jwtFacts } from './observed.js';

export async function* clientCredentialsFacts({ server }) {
  await server.newResource({ scopes: [{ name: 'report' }] });
  const client = await server.newClient({ grant_types: ['client_credentials'] });
  const fields = { grant_type: 'client_credentials', scope: 'report' };
  const answer = await server.form('/oauth/token', client, fields);
  yield* httpFacts('client credentials', answer);
  yield* jwtFacts('access token of a client', answer.body.access_token);

  const proof = await (await newDpopKey()).proof('POST', `${server.issuer}/oauth/token`);
  const bound = await server.form('/oauth/token', client, fields, proof);
  yield* httpFacts('client credentials with DPoP', bound);
  yield* jwtFacts('access token bound by DPoP', bound.body.access_token);

  const body = JSON.stringify({
    ...fields,
    client_id: client.client_id,
    client_secret: client.client_secret,
  });
  yield* httpFacts(
    'client credentials in JSON',
    await send(server.url('/oauth/token'), {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body,
    }),
  );
}

export async function* codeFlowFacts({ server }) {
  const { client, user } = await server.parties(
    { redirect_uris: [REDIRECT_URI], userinfo_signed_response_alg: null },
    { claims: { name: 'Bob' } },
  );
  const { url, parameters, redeem } = authorization(server, client, { scope: 'openid profile' });
  yield* httpFacts('POST /oauth/par', await server.form('/oauth/par', client, parameters));
  const callback = await walk(await enrolled(server, user), url);
  for (const name of ['state', 'iss']) yield ['flow the redirect with a code', name, equals(callback[name])];
  const answer = await redeem(callback.code);
  yield* httpFacts('redeeming a code', answer);
  yield* jwtFacts('ID token of a sign-in', answer.body.id_token);
  yield* httpFacts('userinfo in JSON', await server.userinfo(answer.body.access_token));
}

export async function* registrationFacts({ server }) {
  const { token } = (await server.admin('POST', '/registration-tokens', { name: 'Portal' })).body;
  const metadata = { grant_types: [CIBA], backchannel_token_delivery_mode: 'poll' };
  const made = await server.json(token, 'POST', '/oauth/register', metadata);
  const { client_id, registration_access_token: own } = made.body;
  const fixed = Object.keys(made.body).filter((name) => !/^(client_(id|secret)|registration_)/.test(name));
  yield* httpFacts('POST /oauth/register', made, fixed);
  for (const [method, body] of [['GET'], ['PUT', { ...metadata, client_id }], ['DELETE']])
    yield* httpFacts(
      `${method} /oauth/register/{}`,
      await server.json(own, method, `/oauth/register/${client_id}`, body),
      fixed,
    );
}
