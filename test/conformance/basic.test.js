import test from 'ava';

import { unique } from '../support/callers.js';
import { signInParties } from '../support/code-flow.js';
import { serverFor } from '../support/server.js';

const server = serverFor(test);

test('a web client gets the email scope from userinfo alone once claims_in_id_token is off', async (t) => {
  for (const claims_in_id_token of [true, false]) {
    const email = `${unique()}@example.com`;
    const { run } = await signInParties(server, { preset: 'web', claims_in_id_token }, { email });
    const { tokens, claims } = await run({ scope: 'email openid' });
    t.is(claims.email, claims_in_id_token ? email : undefined);
    t.is((await server.userinfo(tokens.access_token)).body.email, email);
  }
});
