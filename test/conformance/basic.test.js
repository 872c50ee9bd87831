import test from 'ava';
import { decodeJwt } from 'jose';

import { CLIENT_PRESETS } from '../../provider/protocols/dialects/presets.ts';
import { unique } from '../support/callers.js';
import { authorization, REDIRECT_URI, walk } from '../support/code-flow.js';
import { partiesWithPasskey } from '../support/person.js';
import { serverFor } from '../support/server.js';

const server = serverFor(test);

test('a web client gets the email scope from userinfo alone once claims_in_id_token is off', async (t) => {
  for (const claims_in_id_token of [true, false]) {
    const email = `${unique()}@example.com`;
    const { client, browser } = await partiesWithPasskey(
      server,
      { ...CLIENT_PRESETS.web, redirect_uris: [REDIRECT_URI], claims_in_id_token },
      { email },
    );
    const { url, redeem } = authorization(server, client, { scope: 'email openid' });
    const { body } = await redeem((await walk(browser, url)).code);
    t.is(decodeJwt(body.id_token).email, claims_in_id_token ? email : undefined);
    t.is((await server.userinfo(body.access_token)).body.email, email);
  }
});
