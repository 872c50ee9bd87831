import test from 'ava';

import { CIBA, outcome } from '../../../support/callers.js';
import { pingClient } from '../../../support/receiver.js';
import { serverFor } from '../../../support/server.js';
import { times } from '../../../support/until.js';

const CAP = 8;
const server = serverFor(test, { COUNTERSIGN_PROMPTS_PER_MINUTE: CAP });

test('the acknowledgement has an id of 256 bits, a lifetime and an interval, and is not cached', async (t) => {
  const { client, user } = await server.parties();
  const { status, headers, body } = await server.ask(client, {
    login_hint: user.id,
    unknown_parameter: 'ignored',
  });
  t.is(status, 200);
  t.is(headers.get('cache-control'), 'no-store');
  t.deepEqual(body, { auth_req_id: body.auth_req_id, expires_in: 300, interval: 5 });
  t.regex(body.auth_req_id, /^[\w-]{43}$/);
});

test("requested_expiry is honoured from 1 s up to the client's maximum", async (t) => {
  const lifetimes = async (metadata, asked) => {
    const { client, user } = await server.parties(metadata);
    const answers = await Promise.all(
      asked.map((requested_expiry) => server.ask(client, { login_hint: user.id, requested_expiry })),
    );
    return answers.map(({ body }) => body.expires_in);
  };
  t.deepEqual(await lifetimes({}, ['', 1, 601, 3600, 3601]), [300, 1, 601, 3600, 3600]);
  t.deepEqual(
    await lifetimes({ max_request_lifetime: 259_200 }, ['', 259_200, 10 ** 9]),
    [300, 259_200, 259_200],
  );
  t.deepEqual(
    await lifetimes({ request_lifetime: 20, max_request_lifetime: 40 }, ['', 30, 50]),
    [20, 30, 40],
  );
});

test('the approver is told the same lifetime as the client', async (t) => {
  const parties = await server.parties();
  await server.open(parties, { requested_expiry: 900 });
  const [{ created_at, expires_at }] = await server.pending(parties.user);
  t.is(Math.floor((Date.parse(expires_at) - Date.parse(created_at)) / 1000), 900);
});

test('a binding message reaches the approver exactly as it was sent', async (t) => {
  const client = await server.newClient();
  const messages = [
    'Pay 10 EUR',
    ` <b>"Q&A"</b> 100% 'a+b=c' \\ :id ? `,
    'Cafe\u0301 支払い ادفع ١٠ 👨‍👩‍👧',
    '😀'.repeat(256),
  ];
  for (const binding_message of messages) {
    const user = await server.newUser();
    await server.open({ client, user }, { binding_message });
    t.is((await server.pending(user))[0].binding_message, binding_message);
  }
});

const REFUSALS = [
  ['a long binding message', { binding_message: 'a'.repeat(257) }, 'invalid_binding_message', /256/],
  ['a reordering binding message', { binding_message: 'Pay \u202E01' }, 'invalid_binding_message', /U\+202E/],
  [
    'a binding message of two lines',
    { binding_message: 'Pay\nTrusted' },
    'invalid_binding_message',
    /U\+000A/,
  ],
  ['NUL in a binding message', { binding_message: 'a\0' }, 'invalid_binding_message', /U\+0000/],
  ['an unknown scope', { scope: 'openid payments' }, 'invalid_scope', /payments/],
  ['a scope named like a built-in', { scope: 'openid constructor' }, 'invalid_scope', /constructor/],
  ['a malformed scope', { scope: 'openid "é"' }, 'invalid_scope', /invalid characters/],
  ['no openid scope', { scope: 'email' }, 'invalid_request', /openid/],
  ['no scope', { scope: '' }, 'invalid_request', /scope/],
  ['no hint', { login_hint: '' }, 'invalid_request', /login_hint/],
  ['two hints', { id_token_hint: 'a.b.c' }, 'invalid_request', /only one/],
  [
    'a login_hint_token',
    { login_hint: '', login_hint_token: 'a.b.c' },
    'invalid_request',
    /login_hint_token/,
  ],
  ['NUL in a hint', { login_hint: 'a\0' }, 'invalid_request', /login_hint/],
  ['NUL in a nonce', { nonce: 'a\0' }, 'invalid_request', /nonce/],
  ['an unknown resource', { resource: 'https://api.example.com' }, 'invalid_target', /resource/],
  [
    'authorization details',
    { authorization_details: '[{"type":"pay"}]' },
    'invalid_authorization_details',
    /type/,
  ],
  ['a malformed signed request', { request: 'a.b.c' }, 'invalid_request', /Request Object/],
  ...['0', '-1', '1.5', '1e2', '0x10', ' 5', 'soon', '9'.repeat(30)].map((requested_expiry) => [
    `requested_expiry "${requested_expiry}"`,
    { requested_expiry },
    'invalid_request',
    /requested_expiry/,
  ]),
];

for (const [what, fields, error, cause] of REFUSALS) {
  test(`${what} gets ${error}, with its cause, and prompts nobody`, async (t) => {
    const { client, user } = await server.parties();
    const answer = await server.ask(client, { login_hint: user.id, ...fields });
    t.deepEqual(outcome(answer), [400, error]);
    t.regex(answer.body.error_description, cause);
    t.deepEqual(await server.pending(user), []);
  });
}

test('a client with a registered scope is held to it, and one without may ask for any', async (t) => {
  const { client, user } = await server.parties({ scope: 'openid email', grant_types: [CIBA] });
  const ask = async (asker, scope) => outcome(await server.ask(asker, { login_hint: user.id, scope }));
  t.deepEqual(await ask(client, 'email openid'), [200, undefined]);
  t.deepEqual(await ask(client, 'openid profile'), [400, 'invalid_scope']);
  t.deepEqual(await ask(client, 'openid offline_access'), [400, 'invalid_scope']);
  t.deepEqual(await ask(await server.newClient(), 'openid profile email phone address offline_access'), [
    200,
    undefined,
  ]);
});

test('a ping client has to send a bearer-shaped client_notification_token', async (t) => {
  const { client, user } = await server.parties(pingClient('https://127.0.0.1/never-called'));
  for (const client_notification_token of ['', 'a', 'a'.repeat(15), 'a b', 'a\r\nX: y', 'a'.repeat(1025)]) {
    const answer = await server.ask(client, { login_hint: user.id, client_notification_token });
    t.deepEqual(outcome(answer), [400, 'invalid_request']);
    t.regex(answer.body.error_description, /client_notification_token/);
  }
});

test('past the cap a client gets 429 and the user is left alone, however the user is named', async (t) => {
  const { client, user } = await server.parties();
  const answers = await times(20, (index) =>
    server.ask(client, { login_hint: index % 2 ? user.id : user.username }),
  );
  const refused = answers.filter(({ status }) => status !== 200);
  t.is(refused.length, 20 - CAP);
  for (const answer of refused) {
    t.deepEqual(outcome(answer), [429, 'too_many_requests']);
    t.regex(answer.headers.get('retry-after'), /^([1-9]|[1-5]\d|60)$/);
  }
  t.is((await server.pending(user)).length, CAP);

  t.is((await server.ask(await server.newClient(), { login_hint: user.id })).status, 200);
  t.is((await server.ask(client, { login_hint: (await server.newUser()).id })).status, 200);
});

test('refused requests do not count towards the cap', async (t) => {
  const { client, user } = await server.parties();
  await times(CAP, () => server.ask(client, { login_hint: user.id, scope: 'openid nothing' }));
  await times(CAP, () => server.ask({ ...client, client_secret: 'wrong' }, { login_hint: user.id }));
  t.is((await server.ask(client, { login_hint: user.id })).status, 200);
});

test('a client that is registered for user codes has to send the right one', async (t) => {
  const { client, user } = await server.parties(
    { backchannel_user_code_parameter: true },
    { user_code: '4711' },
  );
  const ask = async (fields) => outcome(await server.ask(client, { login_hint: user.id, ...fields }));
  t.deepEqual(await ask({}), [400, 'missing_user_code']);
  t.deepEqual(await ask({ user_code: '4712' }), [400, 'invalid_user_code']);
  t.deepEqual(await server.pending(user), []);
  t.deepEqual(await ask({ user_code: '4711' }), [200, undefined]);

  const withoutCode = { login_hint: (await server.newUser()).id };
  t.deepEqual(await ask(withoutCode), [200, undefined]);
  t.deepEqual(await ask({ ...withoutCode, user_code: '4711' }), [400, 'invalid_user_code']);
});

test('guessing a user code locks that client out, also in parallel, until the code is changed', async (t) => {
  const { client, user } = await server.parties({}, { user_code: '4711' });
  const ask = (asker, user_code) => server.ask(asker, { login_hint: user.id, user_code });
  const guesses = await times(20, (index) => ask(client, `000${index}`));
  t.is(guesses.filter(({ body }) => body.error === 'invalid_user_code').length, 5);
  t.deepEqual(outcome(await ask(client, '4711')), [429, 'too_many_requests']);
  t.is((await ask(await server.newClient(), '4711')).status, 200);

  await server.admin('PATCH', `/users/${user.id}`, { user_code: '0815' });
  t.is((await ask(client, '0815')).status, 200);
});
