import test from 'ava';
import { decodeJwt, decodeProtectedHeader, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';

import { outcome, unique } from '../../../support/callers.js';
import { serverFor } from '../../../support/server.js';
import { times, until } from '../../../support/until.js';

const server = serverFor(test, { COUNTERSIGN_PHONE_REGION: 'SE' });
const shortLived = serverFor(test, {
  COUNTERSIGN_ACCESS_TOKEN_LIFETIME: 1,
  COUNTERSIGN_ID_TOKEN_HINT_MAX_AGE: 5,
});

const UNKNOWN = [400, 'unknown_user_id'];

async function assertAllName(t, user, hints, on = server) {
  const client = await on.newClient();
  for (const login_hint of hints) t.is((await on.ask(client, { login_hint })).status, 200, login_hint);
  t.is((await on.pending(user)).length, hints.length);
}

const create = (fields) => server.admin('POST', '/users', { username: unique(), ...fields });
const issSub = (sub, iss = server.issuer) => JSON.stringify({ format: 'iss_sub', iss, sub });

test('an id or a username matches in any case, width or composition, with spaces around it', async (t) => {
  const user = await server.newUser({ username: 'Åsa Öberg-1' });
  await assertAllName(t, user, [
    ...[user.id, user.id.toUpperCase(), ` ${user.id}\n`],
    ...['Åsa Öberg-1', 'åsa öberg-1', 'A\u030Asa\u00A0 O\u0308berg\u2013１ '],
  ]);
});

test('case and apostrophes are folded in other alphabets too', async (t) => {
  await assertAllName(t, await server.newUser({ username: 'İş.νικος.π', email: "o'b@example.com" }), [
    'iş.ΝΙΚΟΣ.Π',
    'o’b@example.com',
  ]);
});

test("what only resembles a user's name, identifier or number does not name them", async (t) => {
  const { client } = await server.parties(
    {},
    {
      username: 'Name <boss@example.com>',
      identifiers: { upn: 'a.b1@example.com', login: 'jo-ann2' },
      phone_number: '+4792345678',
    },
  );
  for (const login_hint of [
    'boss@example.com',
    'sub:upn:ab1@example.com',
    'sub:login:joann2',
    '(479) 234-5678',
  ]) {
    t.deepEqual(outcome(await server.ask(client, { login_hint })), UNKNOWN, login_hint);
  }
});

test('an email address matches as people type and paste it', async (t) => {
  const user = await server.newUser({ email: 'First.Last+till@Bücher.example' });
  await assertAllName(t, user, [
    'first.last+till@bücher.example',
    ' FIRST.LAST+TILL@BÜCHER.EXAMPLE ',
    'first.last+till@xn--bcher-kva.example',
    'mailto:first.last+till@bücher.example',
    'First Last <first.last+till@bücher.example>',
  ]);
  t.deepEqual(
    outcome(await server.ask(await server.newClient(), { login_hint: 'first.last@bücher.example' })),
    UNKNOWN,
  );
});

test('a phone number matches as people type and paste it', async (t) => {
  const user = await server.newUser({ phone_number: '070-174 06 05' });
  t.is(user.phone_number, '+46701740605');
  await assertAllName(t, user, [
    ...[
      '+46701740605',
      '+46 70 174 06 05',
      '+46 (0)70-174 06 05',
      '(+46) 70.174.06.05',
      'tel:+46-70-1740605',
    ],
    ...['0046701740605', '46701740605', ' 46701740605', '070-174 06 05', '\u202A+46 70\u2011174 06 05\u202C'],
    '+٤٦٧٠١٧٤٠٦٠٥',
  ]);
  await assertAllName(t, await server.newUser({ phone_number: '+1 (202) 555-0123' }), [
    '12025550123',
    '1-202-555-0123',
    '001 202 555 0123',
  ]);
});

test('with no default region, a number without a country is not guessed at', async (t) => {
  const { client, user } = await shortLived.parties({}, { phone_number: '+46701740606' });
  await assertAllName(t, user, ['+46 70 174 06 06', '0046701740606', '46701740606'], shortLived);
  t.deepEqual(outcome(await shortLived.ask(client, { login_hint: '070-174 06 06' })), UNKNOWN);
  const refused = await shortLived.admin('POST', '/users', {
    username: unique(),
    phone_number: '070-174 06 07',
  });
  t.like(refused, { status: 400, body: { errors: [{ field: 'phone_number' }] } });
});

test('a named identifier matches with or without its separators, and only under its name', async (t) => {
  const { client, user } = await server.parties(
    {},
    { identifiers: { ssn: '19000101-0001', badge: 'Ab:007' } },
  );
  await assertAllName(t, user, [
    'sub:ssn:190001010001',
    'sub:ssn:19000101-0001',
    'SUB:SSN: 19000101 0001',
    'sub:badge:ab:007',
  ]);
  for (const login_hint of ['190001010001', 'sub:badge:190001010001', 'sub:badge:ab:7', 'sub:ssn:']) {
    t.deepEqual(outcome(await server.ask(client, { login_hint })), UNKNOWN);
  }
});

test('iss_sub JSON names a subject of this issuer, and nothing else', async (t) => {
  const { client, user } = await server.parties({}, { id: 'auth0|Abc123' });
  await assertAllName(t, user, [issSub(user.id), ` ${issSub(user.id, `${server.issuer}/`)}`, user.id]);

  for (const login_hint of [issSub(user.id, 'https://other.example'), issSub(user.username), issSub('a\0')]) {
    t.deepEqual(outcome(await server.ask(client, { login_hint })), UNKNOWN);
  }
  for (const login_hint of ['{', '{}', issSub(7), '{"format":"did","url":"did:example:1"}']) {
    const answer = await server.ask(client, { login_hint });
    t.deepEqual(outcome(answer), [400, 'invalid_request']);
    t.regex(answer.body.error_description, /iss_sub/);
  }
});

test('an unknown user and a disabled one get the same answer', async (t) => {
  const { client, user } = await server.parties({}, { disabled: true });
  const unknown = await server.ask(client, { login_hint: 'nobody' });
  t.deepEqual(outcome(unknown), UNKNOWN);
  for (const login_hint of [user.username, issSub(user.id), '%', ' ', "' or 1=1 --"]) {
    t.deepEqual((await server.ask(client, { login_hint })).body, unknown.body);
  }
});

test('nothing that names one user can be given to another, in any field or spelling', async (t) => {
  await server.newUser({
    id: 'Id-1',
    username: 'taken',
    email: 'taken@example.com',
    phone_number: '+46701740610',
    identifiers: { ssn: '19000101-0002' },
  });
  const clashes = [
    ...['TAKEN', 'id-1', 'Taken@Example.com', '+46 70 174 06 10', '0701740610', '46701740610'].map(
      (username) => ({ username }),
    ),
    { username: 'sub:ssn:190001010002' },
    { id: 'taken' },
    { email: 'TAKEN@example.com' },
    { phone_number: '070-174 06 10' },
    { identifiers: { SSN: '190001010002' } },
  ];
  for (const fields of clashes) {
    const { status, body } = await create(fields);
    t.is(status, 409, JSON.stringify(fields));
    t.true(body.errors[0].field.startsWith(Object.keys(fields)[0]));
  }

  await server.newUser({ username: '0701740611' });
  t.is((await create({ phone_number: '+46701740611' })).status, 409);
  await server.newUser({ username: '+46 70 174 06 13' });
  t.is((await create({ phone_number: '+46701740613' })).status, 409);
});

test('a hint that could still be read as two users matches neither', async (t) => {
  const { id } = await server.newUser({ username: '070-1740612' });
  const { client, user } = await server.parties({}, { phone_number: '+46701740612' });
  t.deepEqual(outcome(await server.ask(client, { login_hint: '070-1740612' })), UNKNOWN);
  await assertAllName(t, user, ['+46701740612']);
  t.is((await server.admin('PATCH', `/users/${id}`, { disabled: true, groups: ['left'] })).status, 200);
});

test('of users created together with one address, one gets it', async (t) => {
  const answers = await times(10, () => create({ email: 'contested@example.com' }));
  t.deepEqual(answers.map(({ status }) => status).sort(), [201, ...Array(9).fill(409)]);
});

test('a user may have one value in several fields, and a value given up is free again', async (t) => {
  const address = 'both@example.com';
  const { client, user } = await server.parties({}, { username: address, email: address });
  await server.admin('PATCH', `/users/${user.id}`, { username: unique(), email: null });
  t.deepEqual(outcome(await server.ask(client, { login_hint: address })), UNKNOWN);
  await assertAllName(t, await server.newUser({ email: address }), [address]);
});

test('an ID token is a hint for the client that it was issued to, and for no other', async (t) => {
  const parties = await server.parties();
  const { id_token: id_token_hint } = await server.tokens(parties);
  t.deepEqual(outcome(await server.ask(await server.newClient(), { id_token_hint })), [
    400,
    'invalid_request',
  ]);
  t.is((await server.ask(parties.client, { id_token_hint })).status, 200);
  t.is((await server.pending(parties.user)).length, 1);

  await server.admin('PATCH', `/users/${parties.user.id}`, { disabled: true });
  t.deepEqual(outcome(await server.ask(parties.client, { id_token_hint })), UNKNOWN);
});

test('a userinfo JWT, an access token or a forgery is no ID token', async (t) => {
  const parties = await server.parties();
  const { id_token, access_token } = await server.tokens(parties);
  const claims = decodeJwt(id_token);
  const forge = (header, key) => new SignJWT(claims).setProtectedHeader(header).sign(key);
  const hints = [
    (await server.userinfo(access_token)).text,
    access_token,
    new UnsecuredJWT(claims).encode(),
    await forge(decodeProtectedHeader(id_token), (await generateKeyPair('RS256')).privateKey),
    await forge({ alg: 'HS256' }, Buffer.from(parties.client.client_secret)),
  ];
  for (const id_token_hint of hints) {
    const answer = await server.ask(parties.client, { id_token_hint });
    t.deepEqual(outcome(answer), [400, 'invalid_request']);
    t.regex(answer.body.error_description, /id_token_hint/);
  }
});

test.serial('an expired ID token is a hint up to the stated age', async (t) => {
  const parties = await shortLived.parties();
  const { id_token: id_token_hint } = await shortLived.tokens(parties);
  const { exp } = decodeJwt(id_token_hint);

  await until(() => Date.now() > exp * 1000);
  t.is((await shortLived.ask(parties.client, { id_token_hint })).status, 200);
  await until(() => Date.now() > (exp + 5) * 1000);
  t.like((await shortLived.ask(parties.client, { id_token_hint })).body, {
    error: 'invalid_request',
    error_description: 'id_token_hint expired more than 5 s ago',
  });
});
