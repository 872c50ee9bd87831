import test from 'ava';

import { tlsServerFor } from '../clients/tls-server.js';
import { auth0Sdk, decide, testApiAccess, testOutcomes, verified } from './outcomes.js';

const server = tlsServerFor(test);
const sdk = auth0Sdk(server, 'python', 'with_auth0_python.py');

testOutcomes(test, server, 'auth0-python', sdk, { userinfo: true });
testApiAccess(test, server, 'auth0-python', sdk);

test.serial('auth0-python: a refresh token works until it is revoked', async (t) => {
  const asking = await sdk(t, { scope: 'openid offline_access' });
  const { tokens, refreshed, after_revoking } = await decide(server, asking, 'approve');
  t.not(refreshed.access_token, tokens.access_token);
  t.is((await verified(server, refreshed.id_token, asking.client.client_id)).sub, asking.user.id);
  t.is(after_revoking, 'invalid_grant');
});
