import { readFile } from 'node:fs/promises';

import { createRemoteJWKSet, jwtVerify } from 'jose';

import { CLIENT_PRESETS } from '../../provider/protocols/dialects/presets.ts';
import { unique } from '../support/callers.js';
import { until } from '../support/until.js';
import { programFor } from './program.js';

// What every SDK is taken through. An SDK is a function `(t, job, clientFields)` that registers a client and a
// user, and starts a program that asks for that user's approval.

export const MESSAGE = 'Buy 10 shares for 42 €';

export const newUser = (server) => server.newUser({ id: unique('auth0|'), email: `${unique()}@example.com` });

export async function newApi(server, scope = unique('trade:')) {
  return { scope, audience: (await server.newResource({ scopes: [{ name: scope }] })).identifier };
}

export async function verified(server, jwt, audience) {
  const keys = createRemoteJWKSet(new URL('.well-known/jwks.json', server.issuer));
  return (await jwtVerify(jwt, keys, { issuer: server.issuer, audience })).payload;
}

/** One of Auth0's, with a client of the `auth0` preset. */
export const auth0Sdk = (server, build, script) => async (t, job, clientFields) => {
  const client = await server.newClient({ ...CLIENT_PRESETS.auth0, ...clientFields });
  const user = await newUser(server);
  const program = await programFor(t, build, { script, env: { REQUESTS_CA_BUNDLE: server.certFile } });
  program.tell({
    domain: server.domain,
    certificate: await readFile(server.certFile, 'utf8'),
    client_id: client.client_id,
    client_secret: client.client_secret,
    user: user.id,
    message: MESSAGE,
    scope: 'openid',
    ...job,
  });
  return { client, user, program };
};

/** Decides once the program has had to wait, unless it is `silent` about that. Gives how the program ended. */
export async function decide(server, { user, program }, decision, { silent } = {}) {
  if (!silent) await program.said(({ waiting }) => waiting);
  const prompt = await until(async () => (await server.pending(user))[0]);
  await server.authenticator('POST', `/requests/${prompt.id}/decision`, { user: user.id, decision });
  return { prompt, ...(await program.result()) };
}

/** `denied` and `expired` are the codes by which the SDK may report those. */
export function testOutcomes(test, server, name, sdk, traits = {}) {
  const { denied = 'access_denied', expired = ['expired_token'], userinfo, silent } = traits;
  const { expiring = [{ expiry: 1 }] } = traits;

  test.serial(`${name}: an approval gives tokens for the person who was asked`, async (t) => {
    const asking = await sdk(t, { scope: 'openid email', userinfo });
    const { client, user } = asking;
    const result = await decide(server, asking, 'approve', { silent });
    t.like(result.prompt, { binding_message: MESSAGE, scope: 'openid email' });
    t.is((await verified(server, result.tokens.id_token, client.client_id)).sub, user.id);
    if (userinfo) t.like(result.userinfo, { sub: user.id, email: user.email });
  });

  test.serial(`${name}: a denial is reported as one`, async (t) => {
    t.is((await decide(server, await sdk(t, {}), 'deny', { silent })).error, denied);
  });

  test.serial(`${name}: a request that nobody answers expires`, async (t) => {
    const { user, program } = await sdk(t, ...expiring);
    const { error } = await program.result();
    t.true(expired.includes(error), error);
    await until(async () => (await server.events({ type: 'request.expired', user_id: user.id })).length > 0);
    t.is((await server.events({ type: 'request.created', user_id: user.id })).length, 1);
  });
}

/** For an SDK that can name an API and send authorization details. */
export function testApiAccess(test, server, name, sdk, { silent } = {}) {
  test.serial(`${name}: an audience gives a JWT for that API, with the approved details`, async (t) => {
    const { scope, audience } = await newApi(server);
    const details = [{ type: (await server.newDetailType()).type, ticker: 'ACME', quantity: 10 }];
    const asking = await sdk(t, { scope: `openid ${scope}`, audience, details });
    const { prompt, tokens } = await decide(server, asking, 'approve', { silent });
    t.deepEqual(prompt.authorization_details, details);
    t.like(await verified(server, tokens.access_token, audience), {
      sub: asking.user.id,
      scope,
      authorization_details: details,
    });
  });
}
