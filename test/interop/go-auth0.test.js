import test from 'ava';

import { tlsServerFor } from '../clients/tls-server.js';
import { auth0Sdk, decide, newApi, testOutcomes, verified } from './outcomes.js';

const server = tlsServerFor(test);
const sdk = auth0Sdk(server, 'go');

// It cannot ask for an expiry, so the client has a short lifetime.
testOutcomes(test, server, 'go-auth0', sdk, { userinfo: true, expiring: [{}, { request_lifetime: 1 }] });

test.serial(
  'go-auth0: it drops the audience, and the default resource stands in, also at a refresh',
  async (t) => {
    const registered = await newApi(server);
    // With the same scope in two APIs, only an audience or the default can choose.
    const { scope, audience } = await newApi(server, registered.scope);
    const job = { scope: `openid offline_access ${scope}`, audience };
    const asking = await sdk(t, job, { default_resource: registered.audience });
    const { tokens, refreshed } = await decide(server, asking, 'approve');
    t.not(refreshed.access_token, tokens.access_token);
    for (const { access_token } of [tokens, refreshed])
      t.like(await verified(server, access_token, registered.audience), { sub: asking.user.id, scope });
  },
);

test.serial('go-auth0: a poll is refused unless the caller adds the credentials', async (t) => {
  const { program } = await sdk(t, { bare_polls: true });
  t.deepEqual(await program.result(), { error: 'invalid_client', status: 401 });
});
