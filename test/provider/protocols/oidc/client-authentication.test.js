import test from 'ava';

import { assertionFields, CIBA, newClientKey, outcome } from '../../../support/callers.js';
import { receiverFor } from '../../../support/receiver.js';
import { serverFor, storesFor } from '../../../support/server.js';
import { times } from '../../../support/until.js';

const server = serverFor(test);

const REFUSED = [401, 'invalid_client'];
const ACCEPTED = [200, undefined];

/** A private_key_jwt client and a user. `keys` turns the key set into the metadata that registers it. */
async function keyHolder(keys = (jwks) => ({ jwks }), on = server) {
  const { jwks, privateKey } = await newClientKey();
  const { client, user } = await on.parties({
    token_endpoint_auth_method: 'private_key_jwt',
    ...(await keys(jwks)),
  });
  return {
    client,
    user,
    sign: (claims, aud = on.issuer) => assertionFields(client.client_id, privateKey, aud, claims),
    ask: (assertion) => on.ask(undefined, { login_hint: user.id, ...assertion }),
  };
}

test('a caller without credentials, or with wrong ones, gets 401 invalid_client at both endpoints', async (t) => {
  const { client, user } = await server.parties();
  const attempts = [
    [undefined, {}],
    [undefined, { client_id: client.client_id }],
    [undefined, { client_id: client.client_id, client_secret: 'wrong' }],
    [undefined, { client_id: 'a\0', client_secret: 'wrong' }],
    [{ ...client, client_secret: 'wrong' }, {}],
    [{ ...client, client_id: 'nobody' }, {}],
  ];
  for (const [credentials, fields] of attempts) {
    t.deepEqual(outcome(await server.ask(credentials, { login_hint: user.id, ...fields })), REFUSED);
    t.deepEqual(outcome(await server.poll(credentials, 'any', fields)), REFUSED);
  }
  t.deepEqual(await server.pending(user), []);
});

test('an unknown client and a wrong secret cannot be told apart', async (t) => {
  const client = await server.newClient();
  const wrong = await server.ask({ ...client, client_secret: 'wrong' }, {});
  t.deepEqual((await server.ask({ ...client, client_id: 'nobody' }, {})).body, wrong.body);
  t.regex(wrong.headers.get('www-authenticate'), /^Basic /);
});

test('a client without the CIBA grant gets unauthorized_client at both endpoints', async (t) => {
  const { client, user } = await server.parties({ grant_types: ['client_credentials'] });
  t.deepEqual(outcome(await server.ask(client, { login_hint: user.id })), [400, 'unauthorized_client']);
  t.deepEqual(outcome(await server.poll(client, 'any')), [400, 'unauthorized_client']);
});

test("an assertion's jti works once, however many arrive together", async (t) => {
  const { user, sign, ask } = await keyHolder();
  for (let round = 1; round <= 5; round++) {
    const assertion = await sign();
    const answers = await times(20, () => ask(assertion));
    t.deepEqual(answers.map(outcome).sort(), [ACCEPTED, ...Array(19).fill(REFUSED)]);
    t.regex(answers.find(({ status }) => status === 401).body.error_description, /only be used once/);
    t.deepEqual(
      outcome(
        await server.form('/oauth/token', undefined, { grant_type: CIBA, auth_req_id: 'a', ...assertion }),
      ),
      REFUSED,
    );
    t.is((await server.pending(user)).length, round);
  }
});

test('an assertion may name the issuer or either endpoint as its audience', async (t) => {
  const { sign, ask } = await keyHolder();
  for (const path of ['', '/oauth/token', '/bc-authorize']) {
    t.deepEqual(outcome(await ask(await sign({}, server.url(path)))), ACCEPTED);
  }
});

test('a faulty assertion is refused with its cause', async (t) => {
  const { client, sign, ask } = await keyHolder();
  const now = Math.floor(Date.now() / 1000);
  const otherKey = (await newClientKey()).privateKey;
  const faults = [
    [await sign({}, 'https://other.example'), /audience/],
    [await sign({ exp: now - 60 }), /expired/],
    [await sign({ exp: now + 7200 }), /within 3600 s/],
    [await sign({ exp: 1e300 }), /within 3600 s/],
    [await sign({ jti: undefined }), /jti/],
    [await assertionFields(client.client_id, otherKey, server.issuer), /signature/],
  ];
  for (const [assertion, cause] of faults) {
    const answer = await ask(assertion);
    t.deepEqual(outcome(answer), REFUSED);
    t.regex(answer.body.error_description, cause);
  }
});

test.serial('keys are loaded from a jwks_uri, through the outbound guard', async (t) => {
  let receiver;
  const published = async (jwks) => {
    receiver = await receiverFor(t, (response) => response.end(JSON.stringify(jwks)));
    return { jwks_uri: receiver.url };
  };
  const allowed = await keyHolder(published);
  t.deepEqual(outcome(await allowed.ask(await allowed.sign())), ACCEPTED);

  const barred = await keyHolder(
    published,
    await (await storesFor(t)).start({ COUNTERSIGN_OUTBOUND_ALLOW: 'none' }),
  );
  const answer = await barred.ask(await barred.sign());
  t.deepEqual(outcome(answer), REFUSED);
  t.regex(answer.body.error_description, /jwks_uri/);
  t.is(receiver.connections, 0);
});
