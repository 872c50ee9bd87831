import { createRequire } from 'node:module';
import { join } from 'node:path';

import test from 'ava';
import { createRemoteJWKSet, decodeJwt, jwtVerify } from 'jose';
import * as oidc from 'openid-client';

import { CLIENT_PRESETS } from '../../provider/protocols/dialects/presets.ts';
import { unique } from '../support/callers.js';
import { execute, folderFor, FROM_SOURCE } from '../support/processes.js';
import { ROOT } from '../support/stores.js';
import { until } from '../support/until.js';
import { tlsServerFor } from './tls-server.js';

const installed = createRequire(join(ROOT, 'examples', 'package.json'));
const { AuthenticationClient, UserInfoClient } = installed('auth0/legacy');
const { AuthClient } = installed('@auth0/auth0-auth-js');
const { AsyncAuthorizerBase, asyncLocalStorage } = installed('@auth0/ai/AsyncAuthorization');
const { MemoryStore } = installed('@auth0/ai/stores');

const server = tlsServerFor(test);

const MESSAGE = 'Buy 10 shares';

const auth0Options = ({ client_id, client_secret }) => ({
  domain: server.domain,
  clientId: client_id,
  clientSecret: client_secret,
  telemetry: false,
});

const authJs = (client) => new AuthClient({ ...auth0Options(client), telemetry: { enabled: false } });

const discover = ({ client_id, client_secret }) =>
  oidc.discovery(new URL(server.issuer), client_id, undefined, oidc.ClientSecretBasic(client_secret), {
    execute: [oidc.enableNonRepudiationChecks],
  });

/** A tool under @auth0/ai's protection, which gives the credentials that it was run with. */
function protectedTool(
  { client, user },
  { scope = 'openid', audience, details, expiry },
  onAuthorizationRequest,
) {
  const authorizer = new AsyncAuthorizerBase(auth0Options(client), {
    store: new MemoryStore(),
    userID: user.id,
    bindingMessage: MESSAGE,
    scopes: scope.split(' '),
    audience,
    authorizationDetails: details,
    requestedExpiry: expiry,
    onAuthorizationRequest,
    onUnauthorized: (error) => Promise.reject(error),
  });
  const context = () => ({ threadID: 'thread', toolCallID: 'call', toolName: 'buy' });
  return authorizer.protect(context, () => asyncLocalStorage.getStore().credentials);
}

const defined = (fields) =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
const camelTokens = ({ accessToken, idToken, refreshToken }) => ({
  access_token: accessToken,
  id_token: idToken,
  refresh_token: refreshToken,
});

/** Each SDK's own way to ask and wait, to refresh, and to report a denial and an expiry. */
const SDKS = {
  'openid-client': {
    async ask({ client, user }, { scope = 'openid', audience, details, expiry }) {
      const config = await discover(client);
      const asked = await oidc.initiateBackchannelAuthentication(
        config,
        defined({
          scope,
          login_hint: user.id,
          binding_message: MESSAGE,
          resource: audience,
          authorization_details: JSON.stringify(details),
          requested_expiry: expiry,
        }),
      );
      // Left to itself it gives up at `expires_in`, and would not hear the server's answer.
      return oidc.pollBackchannelAuthenticationGrant(config, { ...asked, expires_in: 60 });
    },
    refresh: async (client, token) => oidc.refreshTokenGrant(await discover(client), token),
    codeOf: (error) => error.error,
  },

  'auth0/legacy': {
    preset: CLIENT_PRESETS.auth0,
    async ask({ client, user }, { scope = 'openid', audience, details, expiry }) {
      const { backchannel } = new AuthenticationClient(auth0Options(client));
      // What is unset here goes out as the word "undefined".
      const { auth_req_id } = await backchannel.authorize({
        userId: user.id,
        binding_message: MESSAGE,
        scope,
        audience,
        authorization_details: JSON.stringify(details),
        request_expiry: expiry?.toString(),
      });
      return until(() =>
        backchannel.backchannelGrant({ auth_req_id }).catch((error) => {
          if (!['authorization_pending', 'slow_down'].includes(error.error)) throw error;
        }),
      );
    },
    // This call verifies the ID token against the issuer and the key set that the SDK expects.
    refresh: async (client, refresh_token) =>
      (await new AuthenticationClient(auth0Options(client)).oauth.refreshTokenGrant({ refresh_token })).data,
    codeOf: (error) => error.error,
  },

  '@auth0/auth0-auth-js': {
    preset: CLIENT_PRESETS.auth0,
    async ask({ client, user }, { scope = 'openid', audience, details, expiry }) {
      const sdk = authJs(client);
      const options = {
        bindingMessage: MESSAGE,
        loginHint: { sub: user.id },
        authorizationParams: { scope, audience },
        authorizationDetails: details,
        requestedExpiry: expiry,
      };
      if (!expiry) return camelTokens(await sdk.backchannelAuthentication(options));
      // Its own loop gives up at `expires_in`, and would not hear the server's answer.
      const { authReqId } = await sdk.initiateBackchannelAuthentication(options);
      await until(async () => (await server.pending(user)).length === 0);
      return sdk.backchannelAuthenticationGrant({ authReqId });
    },
    refresh: async (client, refreshToken, audience) =>
      camelTokens(await authJs(client).getTokenByRefreshToken({ refreshToken, audience })),
    codeOf: (error) => error.cause.error,
  },

  // It has no refresh, and judges expiry by its own clock.
  '@auth0/ai': {
    preset: CLIENT_PRESETS.auth0,
    ask: async (parties, options) => camelTokens(await protectedTool(parties, options, 'block')()),
    codeOf: (error) =>
      ({
        ASYNC_AUTHORIZATION_ACCESS_DENIED: 'access_denied',
        ASYNC_AUTHORIZATION_AUTHORIZATION_REQUEST_EXPIRED: 'expired_token',
      })[error.code] ?? error.error,
  },
};

const partiesFor = (preset) =>
  server.parties(preset, { id: unique('auth0|'), email: `${unique()}@example.com` });

async function decideNext({ user }, decision) {
  const prompt = await until(async () => (await server.pending(user))[0]);
  await server.authenticator('POST', `/requests/${prompt.id}/decision`, { user: user.id, decision });
  return prompt;
}

async function verified(jwt, audience) {
  const keys = createRemoteJWKSet(new URL('.well-known/jwks.json', server.issuer));
  return (await jwtVerify(jwt, keys, { issuer: server.issuer, audience, algorithms: ['RS256'] })).payload;
}

for (const [name, { preset, ask, refresh, codeOf }] of Object.entries(SDKS)) {
  const decided = (parties, decision, options = {}) =>
    Promise.all([ask(parties, options), decideNext(parties, decision)]);

  test(`${name}: an approval gives an ID token, and a token for userinfo`, async (t) => {
    const parties = await partiesFor(preset);
    const { client, user } = parties;
    const [tokens, prompt] = await decided(parties, 'approve', { scope: 'openid email' });
    t.like(prompt, { binding_message: MESSAGE, scope: 'openid email' });
    t.is((await verified(tokens.id_token, client.client_id)).sub, user.id);

    const userinfo = preset
      ? (await new UserInfoClient(auth0Options(client)).getUserInfo(tokens.access_token)).data
      : await oidc.fetchUserInfo(await discover(client), tokens.access_token, user.id);
    t.like(userinfo, { sub: user.id, email: user.email });
  });

  test(`${name}: a denial is reported as one`, async (t) => {
    const error = await t.throwsAsync(decided(await partiesFor(preset), 'deny'), { any: true });
    t.is(codeOf(error), 'access_denied');
  });

  test(`${name}: a request expires when it asked to`, async (t) => {
    const error = await t.throwsAsync(ask(await partiesFor(preset), { expiry: 1 }), { any: true });
    t.is(codeOf(error), 'expired_token');
  });

  test(`${name}: an audience gives a JWT for that API, with the approved details`, async (t) => {
    const parties = await partiesFor(preset);
    const scope = unique('trade:');
    const { identifier: audience } = await server.newResource({ scopes: [{ name: scope }] });
    const details = [{ type: (await server.newDetailType()).type, ticker: 'ACME', quantity: 10 }];

    const [tokens, prompt] = await decided(parties, 'approve', {
      scope: `openid ${scope}`,
      audience,
      details,
    });
    t.deepEqual(prompt.authorization_details, details);
    const claims = await verified(tokens.access_token, audience);
    t.like(claims, { sub: parties.user.id, scope, authorization_details: details });
  });

  test(`${name}: an unknown user and an unknown audience each have their own code`, async (t) => {
    const parties = await partiesFor(preset);
    const failure = async (...args) => codeOf(await t.throwsAsync(ask(...args), { any: true }));
    t.is(await failure({ ...parties, user: { id: 'auth0|nobody' } }, {}), 'unknown_user_id');
    t.is(await failure(parties, { audience: 'https://unknown.example/api' }), 'invalid_target');
  });

  if (!refresh) continue;
  test(`${name}: a refresh gives a new token for the same API`, async (t) => {
    const parties = await partiesFor(preset);
    const scope = unique('trade:');
    // Auth0 lets any text name an API.
    const api = await server.newResource({
      scopes: [{ name: scope }],
      ...(preset && { audience: unique('api') }),
    });
    const audience = preset ? api.audience : api.identifier;
    const [first] = await decided(parties, 'approve', { scope: `openid offline_access ${scope}`, audience });

    const second = await refresh(parties.client, first.refresh_token, audience);
    // Under the preset, the first refresh token stays good.
    const third = await refresh(parties.client, (preset ? first : second).refresh_token, audience);
    t.is(new Set([first, second, third].map(({ access_token }) => decodeJwt(access_token).jti)).size, 3);
    t.like(await verified(third.access_token, audience), { sub: parties.user.id, scope });
  });
}

test('@auth0/ai: an interrupted tool learns how long to wait, and resumes on the same request', async (t) => {
  const parties = await partiesFor(CLIENT_PRESETS.auth0);
  const tool = protectedTool(parties, {}, 'interrupt');
  const interruption = () => tool().then(t.fail, (error) => error);
  t.like(await interruption(), {
    code: 'ASYNC_AUTHORIZATION_AUTHORIZATION_PENDING',
    request: { interval: 1 },
  });

  const tooSoon = await until(async () => {
    const interrupt = await interruption();
    return interrupt.code === 'ASYNC_AUTHORIZATION_AUTHORIZATION_POLLING_ERROR' && interrupt;
  });
  t.is(tooSoon.retryAfter, 1);
  t.is((await server.pending(parties.user)).length, 1);

  await decideNext(parties, 'approve');
  t.is(decodeJwt((await tool()).idToken).sub, parties.user.id);
});

test("a client made with --preset auth0 works with Auth0's SDK, and a fitting issuer draws no warning", async (t) => {
  const { code, stdout, stderr } = await execute(
    [...FROM_SOURCE, 'clients', 'create', 'Agent', '--preset', 'auth0', '--json'],
    {
      cwd: await folderFor(t),
      env: {
        COUNTERSIGN_ISSUER: server.issuer,
        COUNTERSIGN_ADMIN_TOKEN: server.adminToken,
        NODE_EXTRA_CA_CERTS: server.certFile,
      },
    },
  );
  t.deepEqual([code, stderr], [0, '']);
  const parties = { client: JSON.parse(stdout), user: await server.newUser() };
  t.like(parties.client, CLIENT_PRESETS.auth0);
  const [tokens] = await Promise.all([SDKS['auth0/legacy'].ask(parties, {}), decideNext(parties, 'approve')]);
  t.is(decodeJwt(tokens.id_token).sub, parties.user.id);
});
