import { randomUUID } from 'node:crypto';

import test from 'ava';
import { compactDecrypt, decodeJwt, exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';

import { verifyReceipt } from '../../../../app/index.ts';
import { assertionFields, CIBA, newClientKey, outcome, send, unique } from '../../../support/callers.js';
import { authorization, REDIRECT_URI, walk } from '../../../support/code-flow.js';
import { enrolled } from '../../../support/person.js';
import { receiverFor } from '../../../support/receiver.js';
import { serverFor } from '../../../support/server.js';
import { times, until } from '../../../support/until.js';

// All that a client does with keys of its own: signed requests, hint tokens, pairwise subjects, encryption.

const server = serverFor(test, { COUNTERSIGN_JWKS_MAX_AGE: 1 });

const now = () => Math.floor(Date.now() / 1000);
const sign = (claims, key, alg = 'ES256') => new SignJWT(claims).setProtectedHeader({ alg }).sign(key);
const publish = (t, document) =>
  receiverFor(
    t,
    (response) => void response.setHeader('cache-control', 'max-age=86400').end(JSON.stringify(document)),
  );

async function signer(client, user) {
  const { privateKey, jwks } = await newClientKey();
  const parties = await server.parties({ jwks, ...client }, user);
  const standard = () => ({
    iss: parties.client.client_id,
    aud: server.issuer,
    iat: now(),
    nbf: now(),
    exp: now() + 60,
    jti: randomUUID(),
  });
  const claimsOf = (claims) => ({ ...standard(), scope: 'openid', login_hint: parties.user.id, ...claims });
  return {
    ...parties,
    claimsOf,
    request: (claims, key = privateKey) => sign(claimsOf(claims), key),
    send: (request, more) => server.form('/bc-authorize', parties.client, { request, ...more }),
    hint: async (sub_id, claims, key = privateKey) =>
      server.ask(parties.client, { login_hint_token: await sign({ ...standard(), sub_id, ...claims }, key) }),
  };
}

test('a signed request carries text, numbers and objects whole', async (t) => {
  const { request, send, user } = await signer();
  const authorization_details = [{ type: (await server.newDetailType()).type, amount: 1 }];
  const more = {
    binding_message: 'Signed',
    requested_expiry: 90,
    request_context: { till: { id: 7 } },
    resource: (await server.newResource()).identifier,
  };
  t.is((await send(await request({ ...more, authorization_details }))).body.expires_in, 90);
  t.like(await server.pending(user), [
    { binding_message: 'Signed', authorization_details, context: { request_context: { till: { id: 7 } } } },
  ]);
});

test('a jti works once, however many arrive together, and a forgery does not use it up', async (t) => {
  const { request, send } = await signer();
  const jti = randomUUID();
  t.is((await send(await request({ jti }, (await newClientKey()).privateKey))).status, 400);
  const signed = await request({ jti });
  t.deepEqual((await times(10, () => send(signed))).map(({ status }) => status).sort(), [
    200,
    ...Array(9).fill(400),
  ]);
  t.regex((await send(await request({ jti }))).body.error_description, /already been used/);
});

test('a faulty signed request is refused with its cause', async (t) => {
  const { request, send, claimsOf, client, user } = await signer();
  for (const [signed, cause, outside] of [
    [await sign(claimsOf(), Buffer.from(client.client_secret), 'HS256'), /unsupported signed request alg/],
    [new UnsecuredJWT(claimsOf()).encode(), /unsupported signed request alg/],
    ...(await Promise.all(
      ['exp', 'iat', 'nbf', 'jti'].map(async (claim) => [
        await request({ [claim]: undefined }),
        new RegExp(claim),
      ]),
    )),
    [await request({ exp: now() + 7200 }), /must expire within 3600 s/],
    [await request({ binding_message: { text: 'a' } }), /binding_message .* must be a string/],
    [await request({ request_context: 1 }), /request_context must be a JSON object/],
    [await request({ nonce: 'a\0' }), /NUL/],
    [await request(), /binding_message must be inside/, { binding_message: 'Beside' }],
  ]) {
    const answer = await send(signed, outside);
    t.deepEqual(outcome(answer), [400, 'invalid_request']);
    t.regex(answer.body.error_description, cause);
  }
  t.deepEqual(outcome(await send(await request({ scope: 'openid unknown' }))), [400, 'invalid_scope']);
  t.deepEqual(await server.pending(user), []);
});

test('a client that registered an algorithm has to sign, and its user code is neither kept nor logged', async (t) => {
  const user_code = unique('code');
  const { request, send, client, user } = await signer(
    { backchannel_authentication_request_signing_alg: 'ES256' },
    { user_code },
  );
  t.regex(
    (await server.ask(client, { login_hint: user.id })).body.error_description,
    /Request Object must be used/,
  );
  t.deepEqual(outcome(await send(await request({ user_code: 'wrong' }))), [400, 'invalid_user_code']);
  t.is((await send(await request({ user_code }))).status, 200);
  t.false(JSON.stringify([server.log, await server.pending(user)]).includes(user_code));
});

test('a signed request works at PAR too, once', async (t) => {
  const { request, client, user } = await signer({ redirect_uris: [REDIRECT_URI] });
  const signed = await request(authorization(server, client).parameters);
  const { request_uri } = (await server.form('/oauth/par', client, { request: signed })).body;
  t.truthy(
    (
      await walk(
        await enrolled(server, user),
        `/authorize?${new URLSearchParams({ client_id: client.client_id, request_uri })}`,
      )
    ).code,
  );
  t.deepEqual(outcome(await server.form('/oauth/par', client, { request: signed })), [
    400,
    'invalid_request_object',
  ]);
});

test('a login_hint_token names the user in any RFC 9493 format that we can look up', async (t) => {
  const email = `${unique()}@example.com`;
  const { hint, user } = await signer({}, { email, phone_number: '+12025550177' });
  const identifiers = [
    { format: 'email', email: email.toUpperCase() },
    { format: 'phone_number', phone_number: '+12025550177' },
    { format: 'iss_sub', iss: server.issuer, sub: user.id },
    { format: 'opaque', id: user.id },
    { format: 'account', uri: `acct:${email}` },
    {
      format: 'aliases',
      identifiers: [
        { format: 'iss_sub', iss: 'https://other.example', sub: 'x' },
        { format: 'email', email },
      ],
    },
  ];
  for (const identifier of identifiers) t.is((await hint(identifier)).status, 200, identifier.format);
  t.is((await server.pending(user)).length, identifiers.length);

  const other = await server.newUser({ username: `${unique()}@example.com` });
  for (const identifier of [
    { format: 'email', email: other.username },
    { format: 'aliases', identifiers: [user, other].map(({ id }) => ({ format: 'opaque', id })) },
  ]) {
    t.deepEqual(outcome(await hint(identifier)), [400, 'unknown_user_id']);
  }
});

test('an expired login_hint_token has its own error, and any other faulty one is invalid', async (t) => {
  const { hint, client, user } = await signer();
  const named = { format: 'opaque', id: user.id };
  const foreignKey = (await newClientKey()).privateKey;
  t.deepEqual(outcome(await hint(named, { exp: now() - 60 })), [400, 'expired_login_hint_token']);
  for (const answer of [
    await hint(named, { exp: now() - 60 }, foreignKey),
    await hint(named, { exp: undefined }),
    await hint(named, { aud: 'https://other.example' }),
    await hint(named, { iss: (await signer()).client.client_id }),
    await hint({ format: 'did', url: 'did:example:1' }),
    await hint(undefined, { sub: user.id }),
    await server.ask(client, {
      login_hint_token: new UnsecuredJWT({ iss: client.client_id, exp: now() + 60, sub_id: named }).encode(),
    }),
    await server.ask(client, { login_hint_token: 'text' }),
  ]) {
    t.deepEqual(outcome(answer), [400, 'invalid_request']);
  }
  t.deepEqual(await server.pending(user), []);
});

test('a registered issuer can sign hints for its clients, with its own subjects, until its key is withdrawn', async (t) => {
  const member = unique();
  const { hint, client, user } = await signer({}, { identifiers: { member } });
  const { privateKey, jwks } = await newClientKey();
  jwks.keys.unshift((await newClientKey()).jwks.keys[0]);
  const iss = `https://${unique()}.example`;
  await server.admin('POST', '/hint-issuers', {
    issuer: iss,
    jwks_uri: (await publish(t, jwks)).url,
    clients: [client.client_id],
    identifier: 'member',
  });

  const theirs = { format: 'iss_sub', iss, sub: member };
  t.is((await hint(theirs, { iss }, privateKey)).status, 200);
  t.is((await server.pending(user)).length, 1);
  t.deepEqual(outcome(await hint(theirs, { iss, aud: undefined }, privateKey)), [400, 'invalid_request']);
  t.deepEqual(outcome(await (await signer()).hint(theirs, { iss }, privateKey)), [400, 'invalid_request']);

  jwks.keys.pop();
  await until(async () => (await hint(theirs, { iss }, privateKey)).body.error === 'invalid_request');
});

/** A client that authenticates by a key at a jwks_uri. */
async function keyedClient(t, metadata, host = '127.0.0.1') {
  const { privateKey, jwks } = await newClientKey();
  const jwks_uri = (await publish(t, jwks)).url.replace('127.0.0.1', host);
  const client = await server.newClient({
    token_endpoint_auth_method: 'private_key_jwt',
    jwks_uri,
    ...metadata,
  });
  const call = async (path, fields, key = privateKey) =>
    server.form(path, undefined, {
      ...(await assertionFields(client.client_id, key, server.issuer)),
      ...fields,
    });
  return {
    ...client,
    published: jwks,
    call,
    ask: (fields, key) => call('/bc-authorize', { scope: 'openid', ...fields }, key),
    async tokens(browser, user, fields) {
      const { auth_req_id } = (
        await call('/bc-authorize', { scope: 'openid', login_hint: user.username, ...fields })
      ).body;
      await browser.approve((await server.pending(user))[0]);
      return (await call('/oauth/token', { grant_type: CIBA, auth_req_id })).body;
    },
  };
}

test("a key withdrawn from a client's jwks_uri stops working, and a new one starts, whatever max-age says", async (t) => {
  const client = await keyedClient(t);
  const login_hint = (await server.newUser()).id;
  t.is((await client.ask({ login_hint })).status, 200);
  const next = await newClientKey();
  client.published.keys = next.jwks.keys;
  await until(async () => (await client.ask({ login_hint })).body.error === 'invalid_client');
  t.is((await client.ask({ login_hint }, next.privateKey)).status, 200);
});

test('a pairwise client knows the user by one subject of its sector everywhere, and can hint with it', async (t) => {
  const user = await server.newUser();
  const browser = await enrolled(server, user);
  const pairwise = { subject_type: 'pairwise' };
  const [client, stranger] = [await keyedClient(t, pairwise), await keyedClient(t, pairwise, 'localhost')];
  const tokens = await client.tokens(browser, user);
  const { sub } = decodeJwt(tokens.id_token);
  t.not(sub, decodeJwt((await stranger.tokens(browser, user)).id_token).sub);

  const forApi = await client.tokens(browser, user, { resource: (await server.newResource()).identifier });
  const receipt = (
    await send(tokens.receipt_uri, { headers: { authorization: `Bearer ${tokens.receipt_token}` } })
  ).text;
  const seen = [
    decodeJwt(forApi.access_token),
    decodeJwt((await server.userinfo(tokens.access_token)).text),
    (await client.call('/oauth/introspect', { token: forApi.access_token })).body,
  ];
  t.deepEqual(
    seen.map((place) => place.sub),
    [sub, sub, sub],
  );
  const verified = await verifyReceipt(receipt, (await send(server.url('/.well-known/jwks.json'))).body);
  t.like(verified, { method: 'passkey', passkey: 'withheld', transaction: { subject: sub } });
  t.false(JSON.stringify([seen, verified]).includes(user.id));

  const login_hint = JSON.stringify({ format: 'iss_sub', iss: server.issuer, sub });
  for (const hint of [{ id_token_hint: tokens.id_token }, { login_hint }])
    t.is((await client.ask(hint)).status, 200);
  t.is((await server.pending(user)).length, 2);
  t.deepEqual(outcome(await stranger.ask({ login_hint })), [400, 'unknown_user_id']);
});

test('a sector document has to list the jwks_uri, and is read only at registration', async (t) => {
  const listed = [];
  const sector = await publish(t, listed);
  const client = await keyedClient(t, { subject_type: 'pairwise' });
  const patch = () =>
    server.admin('PATCH', `/clients/${client.client_id}`, { sector_identifier_uri: sector.url });
  t.like((await patch()).body.errors, [{ field: 'sector_identifier_uri' }]);
  listed.push(client.jwks_uri);
  t.is((await patch()).status, 200);
  t.is((await client.ask({ login_hint: (await server.newUser()).id })).status, 200);
  t.is(sector.calls.length, 2);
  t.like((await server.admin('POST', '/clients', { subject_type: 'pairwise' })).body, { status: 400 });
});

for (const alg of ['RSA-OAEP-256', 'ECDH-ES']) {
  test(`ID tokens and userinfo are signed, then encrypted with ${alg}, for a client that registers for it`, async (t) => {
    const { publicKey, privateKey } = await generateKeyPair(alg);
    const parties = await server.parties({
      jwks: { keys: [{ ...(await exportJWK(publicKey)), use: 'enc' }] },
      id_token_encrypted_response_alg: alg,
      userinfo_encrypted_response_alg: alg,
      userinfo_encrypted_response_enc: 'A256GCM',
    });
    const tokens = await server.tokens(parties);
    const open = async (jwe) => Buffer.from((await compactDecrypt(jwe, privateKey)).plaintext).toString();
    const idToken = await open(tokens.id_token);
    t.is(decodeJwt(idToken).sub, parties.user.id);
    t.is(decodeJwt(await open((await server.userinfo(tokens.access_token)).text)).sub, parties.user.id);
    t.is((await server.ask(parties.client, { id_token_hint: idToken })).status, 200);
  });
}

test('without a key to encrypt to there are no tokens, and the approval is kept', async (t) => {
  const parties = await server.parties({
    jwks: (await newClientKey()).jwks,
    id_token_encrypted_response_alg: 'RSA-OAEP-256',
  });
  const request = await server.open(parties);
  await request.approve();
  t.regex((await request.poll()).body.error_description, /no suitable encryption key/);
  await server.admin('PATCH', `/clients/${parties.client.client_id}`, {
    id_token_encrypted_response_alg: null,
  });
  t.is((await request.poll()).status, 200);
});
