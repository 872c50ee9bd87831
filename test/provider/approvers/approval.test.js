import { hash, verify } from 'node:crypto';

import test from 'ava';
import canonicalize from 'canonicalize';
import { decodeJwt, decodeProtectedHeader, exportJWK, generateKeyPair, SignJWT } from 'jose';

import { InvalidReceipt, verifyReceipt } from '../../../app/index.ts';
import { outcome, send } from '../../support/callers.js';
import { browserOn, partiesWithPasskey, textOf } from '../../support/person.js';
import { serverFor } from '../../support/server.js';
import { times, until } from '../../support/until.js';

const server = serverFor(test);

const PASSKEY = 'urn:countersign:acr:passkey';
const bytes = (text) => Buffer.from(text, 'base64url');
const stateOf = async ({ id }) => (await server.admin('GET', `/requests/${id}`)).body.state;
const keySet = async () => (await send(server.url('/.well-known/jwks.json'))).body;
const fetchReceipt = ({ receipt_uri, receipt_token }) =>
  send(receipt_uri, { headers: { authorization: `Bearer ${receipt_token}` } });

async function asked(client, fields) {
  const parties = await partiesWithPasskey(server, client);
  return { ...parties, request: await server.open(parties, fields) };
}

async function approvedPayment() {
  const resource = await server.newResource({ scopes: [{ name: 'pay' }] });
  const { type } = await server.newDetailType();
  const details = [{ type, amount: { value: 10.5, currency: '€' }, to: ['A', 'B'] }];
  const fields = {
    scope: 'openid pay',
    resource: resource.identifier,
    authorization_details: JSON.stringify(details),
    binding_message: 'Pay 10',
  };
  const flow = await asked({}, fields);
  await flow.browser.approve(flow.request);
  const tokens = (await flow.request.poll()).body;
  return { ...flow, details, tokens, receipt: (await fetchReceipt(tokens)).text };
}

test('the ID token of a passkey approval says how and when it was made', async (t) => {
  const { browser, request, user } = await asked({}, { acr_values: 'gold' });
  const before = Math.floor(Date.now() / 1000);
  t.is((await browser.approve(request)).status, 200);
  const claims = decodeJwt((await request.poll()).body.id_token);
  t.like(claims, { sub: user.id, acr: PASSKEY, amr: ['pop', 'user', 'mfa'] });
  t.true(claims.auth_time >= before && claims.auth_time <= claims.iat);
  t.regex(textOf(await browser.get(`/approvals/${request.id}`)), /Approved/);
});

test('nothing approves but a verified signature by the right passkey over this request', async (t) => {
  const { browser, request, ...parties } = await asked();
  const path = `/approvals/${request.id}/approve`;
  const stranger = (await partiesWithPasskey(server)).browser;
  const otherRequest = await server.open(parties);

  t.is((await browser.post(path)).body.get.userVerification, 'required');
  t.is((await browserOn(server, browser.passkey).approve(request)).status, 401);
  t.is((await stranger.approve(request)).status, 404);
  for (const faults of [
    { verified: false },
    { using: stranger.passkey },
    { origin: 'https://other.example' },
    { rpId: 'other.example' },
  ]) {
    t.is((await browser.approve(request, {}, faults)).status, 403);
  }
  for (const elsewhere of ['/sign-in', `/approvals/${otherRequest.id}/approve`]) {
    t.is((await browser.post(path, browser.answer((await browser.post(elsewhere)).body))).status, 403);
  }
  const { assertion } = browser.answer((await browser.post(path)).body);
  assertion.response.signature = stranger.answer({ get: { rpId: 'localhost' } }).assertion.response.signature;
  t.regex((await browser.post(path, { assertion })).body.detail, /signature is wrong/);

  t.is(await stateOf(request), 'pending');
  t.is((await browser.approve(request)).status, 200);
});

test('a decision is final, also one made while the passkey was being asked', async (t) => {
  const { browser, request } = await asked();
  const path = `/approvals/${request.id}/approve`;
  const answer = browser.answer((await browser.post(path)).body);
  t.is((await browser.deny(request)).status, 200);
  t.regex((await browser.post(path, answer)).body.detail, /already denied/);
  t.deepEqual(outcome(await request.poll()), [400, 'access_denied']);
  t.regex(textOf(await browser.get(`/approvals/${request.id}`)), /Denied Nothing was granted/);
});

test('an expired request says so, and cannot be approved', async (t) => {
  const { browser, request } = await asked({}, { requested_expiry: '1' });
  await until(async () => /Expired/.test(textOf(await browser.get(`/approvals/${request.id}`))));
  t.regex((await browser.approve(request)).body.detail, /already expired/);
});

test('a block denies all that the client has open, and refuses it for this user only, until lifted', async (t) => {
  const { browser, request, client, user } = await asked({ client_name: 'Pest' });
  const second = await server.open({ client, user });
  const unrelated = await server.open({ client: await server.newClient(), user });
  await browser.deny(request, { block: 'hour' });

  t.deepEqual(await times(3, (at) => stateOf([request, second, unrelated][at])), [
    'denied',
    'denied',
    'pending',
  ]);
  t.deepEqual(outcome(await server.ask(client, { login_hint: user.id })), [403, 'access_denied']);
  t.is((await server.ask(client, { login_hint: (await server.newUser()).id })).status, 200);
  t.regex(textOf(await browser.get('/account')), /Pest is blocked until/);

  await browser.post('/account/unblock', { client_id: client.client_id });
  t.is((await server.ask(client, { login_hint: user.id })).status, 200);
});

for (const [who, make] of Object.entries({
  'a client': () => asked({ require_passkey: true }),
  'a resource': async () =>
    asked({}, { resource: (await server.newResource({ require_passkey: true })).identifier }),
  'an essential acr': () =>
    asked({}, { claims: JSON.stringify({ id_token: { acr: { essential: true, value: PASSKEY } } }) }),
})) {
  test(`${who} can demand a passkey, which no external authenticator can stand in for`, async (t) => {
    const { browser, request } = await make();
    t.regex((await request.decide('approve')).body.detail, /only with a passkey/);
    t.regex((await request.decide('approve', { acr: PASSKEY })).body.detail, /acr is reserved/);
    t.deepEqual(outcome(await request.poll()), [400, 'authorization_pending']);
    await browser.approve(request);
    t.is((await request.poll()).status, 200);
  });
}

test('a passkey cannot approve what demands another acr', async (t) => {
  const claims = JSON.stringify({ id_token: { acr: { essential: true, values: ['gold'] } } });
  const { browser, request } = await asked({}, { claims });
  t.regex(textOf(await browser.get(`/approvals/${request.id}`)), /A passkey cannot approve this one/);
  t.is((await browser.approve(request)).status, 403);
  t.is((await request.decide('approve', { acr: 'silver' })).status, 403);
  await request.approve({ acr: 'gold' });
  t.is(decodeJwt((await request.poll()).body.id_token).acr, 'gold');
});

const otherThan = (code) => String(code === '1111' ? 2222 : 1111);

test('with number matching, only the client is told the code, and the person has to type it', async (t) => {
  const { browser, request, user } = await asked({ number_matching: true });
  const code = request.number_matching_code;
  t.regex(code, /^[1-9]\d{3}$/);
  t.false(Object.values((await server.pending(user))[0]).includes(code));

  t.regex((await browser.approve(request)).body.detail, /required/);
  for (const slip of ['12', '12345', 'abcd', '12 3'])
    t.regex((await browser.approve(request, { number: slip })).body.detail, /4 digits/);
  t.regex((await browser.approve(request, { number: otherThan(code) })).body.detail, /2 tries left/);

  // A right code for the challenge does not excuse its absence with the signature.
  const path = `/approvals/${request.id}/approve`;
  t.is(
    (await browser.post(path, browser.answer((await browser.post(path, { number: code })).body))).status,
    400,
  );

  const inArabic = code.replace(/\d/g, (digit) => String.fromCharCode(0x660 + Number(digit)));
  t.is(
    (await browser.approve(request, { number: ` ${inArabic.slice(0, 2)} ${inArabic.slice(2)}` })).status,
    200,
  );
  t.is((await request.poll()).status, 200);
});

test('three wrong numbers deny the request, however many arrive at once and by whichever door', async (t) => {
  const { browser, request } = await asked({ number_matching: true });
  const wrong = otherThan(request.number_matching_code);
  const answers = await times(12, (at) =>
    at % 2
      ? browser.approve(request, { number: wrong })
      : request.decide('approve', { number_matching_code: wrong }),
  );
  t.is(answers.filter(({ body }) => /left/.test(body.detail)).length, 2);
  t.is((await browser.approve(request, { number: request.number_matching_code })).status, 409);
  t.deepEqual(outcome(await request.poll()), [400, 'access_denied']);
});

test('an external authenticator has to relay the number too', async (t) => {
  const { request, user } = await asked({ number_matching: true });
  t.true((await server.pending(user))[0].number_matching);
  t.is((await request.decide('approve')).status, 400);
  t.is((await request.decide('approve', { number_matching_code: request.number_matching_code })).status, 200);
});

test("a receipt holds the transaction, and the passkey's signature over a nonce and its canonical hash", async (t) => {
  const { receipt, details, browser, request, client } = await approvedPayment();
  const { transaction, passkey, method } = await verifyReceipt(receipt, await keySet());
  t.is(method, 'passkey');
  t.like(transaction, {
    id: request.id,
    client: { id: client.client_id },
    binding_message: 'Pay 10',
    authorization_details: details,
  });

  // The same check, made without the project's code.
  const clientData = bytes(passkey.client_data_json);
  const expected = Buffer.concat([bytes(passkey.nonce), hash('sha256', canonicalize(transaction), 'buffer')]);
  t.deepEqual(bytes(JSON.parse(clientData).challenge), expected);
  const signed = Buffer.concat([bytes(passkey.authenticator_data), hash('sha256', clientData, 'buffer')]);
  t.true(verify('sha256', signed, browser.passkey.publicKey, bytes(passkey.signature)));
});

test('the client, the approver and an admin get the same receipt, and nobody else gets one', async (t) => {
  const { receipt, tokens, browser, request, client } = await approvedPayment();
  await server.admin('PATCH', `/clients/${client.client_id}`, { client_name: 'Renamed since' });
  t.is((await browser.get(`/approvals/${request.id}/receipt`)).text, receipt);
  t.is((await server.admin('GET', `/requests/${request.id}/receipt`)).text, receipt);

  const other = await approvedPayment();
  t.is((await other.browser.get(`/approvals/${request.id}/receipt`)).status, 404);
  t.is((await fetchReceipt({ ...tokens, receipt_token: other.tokens.receipt_token })).status, 401);
  t.is((await send(tokens.receipt_uri)).status, 401);
  t.deepEqual(outcome(await server.ask(client, { id_token_hint: receipt })), [400, 'invalid_request']);

  await server.admin('PATCH', `/clients/${client.client_id}`, { disabled: true });
  t.is((await fetchReceipt(tokens)).status, 403);
});

test('a pending or denied request has no receipt', async (t) => {
  const { browser, request } = await asked();
  t.is((await browser.get(`/approvals/${request.id}/receipt`)).status, 404);
  await browser.deny(request);
  t.is((await browser.get(`/approvals/${request.id}/receipt`)).status, 404);
});

/** A copy of the value for each of its leaves, with that leaf changed. */
function* tampered(value) {
  if (typeof value !== 'object' || value === null) {
    yield typeof value === 'string' ? (value.startsWith('B') ? 'C' : 'B') + value.slice(1) : Number(!value);
    return;
  }
  for (const [name, member] of Object.entries(value)) {
    for (const changed of tampered(member)) yield Object.assign(structuredClone(value), { [name]: changed });
  }
}

test('a receipt fails with any field changed', async (t) => {
  const [{ receipt }, keys] = [await approvedPayment(), await keySet()];
  const [header, , signature] = receipt.split('.');
  const copies = [...tampered(decodeJwt(receipt))].map((payload) =>
    [header, Buffer.from(JSON.stringify(payload)).toString('base64url'), signature].join('.'),
  );
  const spareBitSet = receipt.slice(0, -1) + String.fromCharCode(receipt.at(-1).charCodeAt(0) + 1);
  t.true(copies.length > 30);
  for (const copy of [...copies, spareBitSet])
    await t.throwsAsync(verifyReceipt(copy, keys), { instanceOf: InvalidReceipt });
});

test("not even the provider's key can put another transaction under the passkey's signature", async (t) => {
  const { receipt } = await approvedPayment();
  const { privateKey, publicKey } = await generateKeyPair('RS256');
  const keys = { keys: [{ ...(await exportJWK(publicKey)), kid: decodeProtectedHeader(receipt).kid }] };
  const signAnew = (transaction) =>
    new SignJWT({
      ...decodeJwt(receipt),
      transaction,
      transaction_hash: hash('sha256', canonicalize(transaction), 'base64url'),
    })
      .setProtectedHeader(decodeProtectedHeader(receipt))
      .sign(privateKey);

  const { transaction } = decodeJwt(receipt);
  await t.notThrowsAsync(verifyReceipt(await signAnew(transaction), keys));
  await t.throwsAsync(verifyReceipt(receipt, keys), { message: /provider's signature/ });
  for (const changed of tampered(transaction)) {
    await t.throwsAsync(verifyReceipt(await signAnew(changed), keys), {
      message: /passkey did not sign|not the one|transaction\.(created|expires)_at is missing or malformed/,
    });
  }
});

test("an external authenticator's receipt says that it is one", async (t) => {
  const tokens = await server.tokens(await server.parties(), {}, { acr: 'gold', amr: ['pin'] });
  const receipt = await verifyReceipt((await fetchReceipt(tokens)).text, await keySet());
  t.like(receipt, {
    method: 'external_authenticator',
    authenticator: { name: 'App' },
    acr: 'gold',
    passkey: undefined,
  });
});
