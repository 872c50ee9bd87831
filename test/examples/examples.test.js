import { createHmac } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';

import test from 'ava';
import { Webhook } from 'standardwebhooks';

import * as agent from '../../examples/agent/main.ts';
import * as authenticator from '../../examples/authenticator/main.ts';
import * as callCentre from '../../examples/call-centre/main.ts';
import * as deployAgent from '../../examples/deploy-agent/main.ts';
import * as deployTarget from '../../examples/deploy-target/main.ts';
import { deployTarget as targetWith } from '../../examples/deploy-target/target.ts';
import * as payment from '../../examples/payment/main.ts';
import { stageOn } from '../../examples/stage.ts';
import { tlsServerFor } from '../clients/tls-server.js';
import { send, unique } from '../support/callers.js';
import { NODE_FLAGS } from '../support/node-flags.js';
import { execute, folderFor } from '../support/processes.js';
import { trustedCertificate } from '../support/receiver.js';
import { ROOT } from '../support/stores.js';
import { until } from '../support/until.js';

const server = tlsServerFor(test);

/** Sets an example up on the shared server. `answering` plays it, and gives all that was asked and said. */
function staged({ setUp }) {
  const example = {};
  let lines, approves;
  test.before(async () => {
    const person = {
      say: (line) => lines.push(line),
      async approves(question) {
        lines.push(question);
        return approves;
      },
    };
    Object.assign(example, await setUp(stageOn(server, await trustedCertificate(), person)));
  });
  example.answering = async (answer, ...args) => {
    [lines, approves] = [[], answer === 'yes'];
    example.outcome = await example.play(...args);
    return lines;
  };
  return example;
}

const [refunds, calls, shop, app, releases] = [agent, callCentre, payment, authenticator, deployAgent].map(
  staged,
);
const offline = staged(deployTarget);

for (const mode of ['block', 'interrupt']) {
  test.serial(`the agent example in ${mode} mode refunds only what the supervisor approves`, async (t) => {
    const prompts = async () =>
      (await server.events({ type: 'request.created', user_id: 'supervisor' })).length;
    const before = await prompts();

    const approved = await refunds.answering('yes', mode);
    t.regex(approved.at(-2), /^Support agent asks: Refund 250.00 EUR on order 1042\n.*"type":"refund"/);
    t.is(approved.at(-1), 'Agent: Refunded 250.00 EUR on order 1042, approved by supervisor.');
    t.is(/is interrupted/.test(approved.join()), mode === 'interrupt');

    t.is((await refunds.answering('no', mode)).at(-1), 'Agent: Not refunded: the request was denied.');
    t.is((await prompts()) - before, 2);
  });
}

test("the agent example's API wants its audience, its scope and the approved refund, once", async (t) => {
  const parties = await server.parties({}, { permissions: ['refunds:create'] });
  const refund = { order: '7', amount: '5.00' };
  const good = {
    scope: 'openid refunds:create',
    resource: 'https://refunds.example.com',
    authorization_details: JSON.stringify([{ type: 'refund', ...refund }]),
  };
  const tokenFor = async (fields) => (await server.tokens(parties, { ...good, ...fields })).access_token;
  const statusFor = async (token, body = refund) =>
    (
      await send(`${refunds.apiUrl}/refunds`, {
        method: 'POST',
        headers: { authorization: `Bearer ${token}` },
        body: JSON.stringify(body),
      })
    ).status;

  const elsewhere = await server.newResource({ scopes: [{ name: 'refunds:create' }] });
  const [token, unscoped] = [await tokenFor(), await tokenFor({ scope: 'openid' })];
  t.is(await statusFor(token.replace(/[^.]+$/, unscoped.split('.')[2])), 401);
  t.is(await statusFor(await tokenFor({ resource: elsewhere.identifier })), 401);
  t.is(await statusFor(unscoped), 403);
  t.is(await statusFor(token, { ...refund, amount: '500.00' }), 403);
  t.deepEqual([await statusFor(token), await statusFor(token)], [200, 401]);
});

test('the call centre example speaks the code that the prompt shows, and then the result', async (t) => {
  const lines = await calls.answering('yes');
  const [, code] = /^Call centre asks: Your call, with the code (\d{4})$/.exec(lines.at(-2));
  t.is(lines.at(-3), `Voice: Approve the request on your phone if it shows ${[...code].join(' ')}.`);
  t.is(lines.at(-1), 'Voice: Thank you, Demo Customer. You are verified.');
  t.is((await calls.answering('no')).at(-1), 'Voice: We could not verify you.');
});

/** Signed as Twilio does it: HMAC-SHA1 of the URL and the sorted fields. */
function voiceWebhook(path, fields, signed = fields) {
  const url = calls.publicUrl + path;
  const text = url + Object.entries(signed).sort().flat().join('');
  const headers = {
    'x-twilio-signature': createHmac('sha1', calls.twilioAuthToken).update(text).digest('base64'),
  };
  return send(url, { method: 'POST', headers, body: new URLSearchParams(fields) });
}

const resultOf = (CallSid) =>
  until(async () => {
    const { text } = await voiceWebhook('/voice', { CallSid });
    return !text.includes('<Pause') && text;
  });

test('the call centre example keeps calls apart, escapes names, and forgets a call that has ended', async (t) => {
  const user = await server.newUser({
    identifiers: { customer: '1001' },
    claims: { name: 'A & B </Say><Dial>' },
  });
  await server.newUser({ identifiers: { customer: '1002' } });
  await voiceWebhook('/voice', { CallSid: 'CA1', Digits: '1001' });
  await voiceWebhook('/voice', { CallSid: 'CA2', Digits: '1002' });
  await voiceWebhook('/voice', { CallSid: 'CA3', Digits: '9999' });

  const prompt = await until(async () => (await server.pending(user))[0]);
  t.is(prompt.context.callInitiator, 'user');
  await server.authenticator('POST', `/requests/${prompt.id}/decision`, {
    user: user.id,
    decision: 'approve',
  });
  t.regex(await resultOf('CA1'), /<Say>Thank you, A &amp; B &lt;\/Say&gt;&lt;Dial&gt;\. You are verified/);
  t.regex((await voiceWebhook('/voice', { CallSid: 'CA2' })).text, /<Pause/);
  t.regex(await resultOf('CA3'), /We could not verify you/);

  for (const CallSid of ['CA1', 'CA2']) {
    await voiceWebhook('/ended', { CallSid });
    t.regex((await voiceWebhook('/voice', { CallSid })).text, /<Gather/);
  }
});

test('the call centre example refuses a webhook whose fields were changed', async (t) => {
  const signed = { CallSid: 'CA4', Digits: '1' };
  t.is((await voiceWebhook('/voice', { ...signed, Digits: '4711' }, signed)).status, 403);
  t.regex((await voiceWebhook('/voice', { CallSid: 'CA4' })).text, /<Gather/);
});

test('the payment example is pinged, reads JWT userinfo and verifies the receipt, or is denied', async (t) => {
  const [question, submitted, payer, receipt] = await shop.answering('yes');
  t.regex(question, /^Example Shop asks: Pay 42.00 EUR to Example Shop\n.*"iban":"DE89370400440532013000"/);
  t.regex(submitted, /^The token for the payments API holds .*"amount":"42.00"/);
  t.is(payer, 'Pinged, and approved by Demo Payer <payer@example.com>.');
  const [, request_id] = /^Receipt (\S+) is verified, and is for this payment\.$/.exec(receipt);
  t.true((await server.events({ request_id })).some(({ type }) => type === 'request.approved'));

  t.deepEqual((await shop.answering('no')).slice(1), ['Not paid: access_denied.']);
  t.is(
    (await send(shop.pingUrl, { method: 'POST', headers: { authorization: 'Bearer guessed' } })).status,
    401,
  );
});

test.serial(
  'the authenticator example relays both decisions, and refuses a webhook under another secret',
  async (t) => {
    t.deepEqual(await app.answering('yes'), [
      '[Our app, north] Front desk asks: Check in at desk 3 (openid)',
      'The client got an ID token for member, with the acr urn:example:acr:our-app.',
    ]);
    t.is((await app.answering('no')).at(-1), 'The client got access_denied.');

    async function statusUnder(secret) {
      const [id, now, body] = [unique(), new Date(), '{"type":"other"}'];
      const headers = {
        'webhook-id': id,
        'webhook-timestamp': String(Math.floor(now / 1000)),
        'webhook-signature': new Webhook(secret).sign(id, now, body),
      };
      return (await send(app.webhookUrl, { method: 'POST', headers, body })).status;
    }
    t.deepEqual(
      [await statusUnder(`whsec_${btoa('another secret')}`), await statusUnder(app.webhookSecret)],
      [401, 204],
    );
  },
);

test('the deploy agent example deploys only what was approved, and takes no forged webhook or capability', async (t) => {
  const [, question, outcome] = await releases.answering('yes');
  t.regex(question, /^Deploy agent asks: deploy.release\n.*"id":"billing".*"version":"1.4.2"/);
  t.is(outcome, 'Deployed billing 1.4.2.');
  t.is((await releases.answering('no')).at(-1), 'Not deployed: the request was rejected.');

  const forged = {
    method: 'POST',
    headers: { authorization: 'Bearer cap_guessed' },
    body: '{"service":"billing","version":"2"}',
  };
  t.is((await send(releases.deployerUrl, forged)).status, 403);
  t.is((await send(releases.webhookUrl, forged)).status, 401);
});

test('the deploy target example releases what two pinned people signed, once, also after a restart', async (t) => {
  t.regex((await offline.answering('no')).at(-1), /^It was denied/);
  t.deepEqual((await offline.answering('yes')).slice(2), [
    'Trying 6.6.6. Not deployed: it is not for the parameters that you expect.',
    '(The release of billing 1.4.2 would run here.)',
    'Trying 1.4.2. Deployed billing 1.4.2.',
    'Trying 1.4.2. Not deployed: this approval has been used.',
  ]);

  const body = JSON.stringify({ service: 'billing', version: '1.4.2', receipt: offline.outcome });
  const statusAt = async (options, sent = body) => {
    const target = targetWith({ ...offline.options, release: async () => {}, ...options });
    return (await target(new Request('https://localhost', { method: 'POST', body: sent }))).status;
  };
  const spentFolder = await folderFor(t);
  t.is(await statusAt({}), 403);
  t.is(await statusAt({ spentFolder, name: 'staging' }), 403);
  t.is(await statusAt({ spentFolder }, 'null'), 400);
  const raced = await Promise.all([1, 2, 3].map(() => statusAt({ spentFolder })));
  t.deepEqual(raced.toSorted(), [200, 403, 403]);
});

test('an example starts a server of its own, asks at the terminal, and leaves nothing behind', async (t) => {
  const folder = await folderFor(t);
  const preloads = ['../clients/loopback-only.js', '../support/ready-made-store.js?data'].map(
    (path) => `--import=${import.meta.resolve(path)}`,
  );
  const { code, stdout, stderr } = await execute(
    [process.execPath, ...NODE_FLAGS, ...preloads, join(ROOT, 'examples', 'payment', 'main.ts')],
    { cwd: folder, env: { TMPDIR: folder }, input: 'y\n' },
  );
  t.deepEqual([code, stderr], [0, '']);
  t.regex(stdout, /Approve\? \[y\/N\][^]*is verified/);
  t.deepEqual(await readdir(folder), []);
});
