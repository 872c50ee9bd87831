import test from 'ava';

import { tlsServerFor } from '../clients/tls-server.js';
import { pingClient, trustedCertificate } from '../support/receiver.js';
import { decide, MESSAGE, newUser, testApiAccess, testOutcomes, verified } from './outcomes.js';
import { programFor } from './program.js';

const server = tlsServerFor(test);

/** The client has to sign its requests, and gets userinfo as a JWT, which is the default. */
async function sdk(t, job) {
  const program = await programFor(t, 'java');
  program.tell(await trustedCertificate());
  const { endpoint, jwks } = await program.said((line) => line.endpoint);
  const client = await server.newClient({
    token_endpoint_auth_method: 'private_key_jwt',
    backchannel_authentication_request_signing_alg: 'ES256',
    jwks,
    ...(!job.polling && pingClient(endpoint)),
  });
  const user = await newUser(server);
  const { issuer } = server;
  program.tell({
    issuer,
    client_id: client.client_id,
    user: user.id,
    message: MESSAGE,
    scope: 'openid',
    ...job,
  });
  return { client, user, program };
}

testOutcomes(test, server, 'Nimbus', sdk, { userinfo: true });
testApiAccess(test, server, 'Nimbus', sdk);

test.serial('Nimbus: a client that polls gets its tokens, and refreshes them', async (t) => {
  const asking = await sdk(t, { scope: 'openid offline_access', polling: true });
  const { tokens, refreshed } = await decide(server, asking, 'approve');
  t.deepEqual(asking.program.lines()[1], { waiting: 'authorization_pending' });
  t.not(refreshed.access_token, tokens.access_token);
  t.is((await verified(server, refreshed.id_token, asking.client.client_id)).sub, asking.user.id);
});
