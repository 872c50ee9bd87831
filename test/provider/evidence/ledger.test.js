import { hash } from 'node:crypto';

import test from 'ava';
import canonicalize from 'canonicalize';
import fc from 'fast-check';
import { createLocalJWKSet, decodeProtectedHeader, jwtVerify } from 'jose';

import { query } from '../../../adapters/postgres/database.ts';
import { InvalidLedger, verifyLedger, verifyReceipt } from '../../../app/index.ts';
import { agentOn } from '../../support/agents.js';
import { outcome, send, unique } from '../../support/callers.js';
import { connect } from '../../support/runtime.js';
import { serverFor, storesFor } from '../../support/server.js';
import { times, until } from '../../support/until.js';

// The ledger, and the rotation of the keys that sign it.

const server = serverFor(test);

const published = async () => (await send(server.url('/.well-known/jwks.json'))).body;
const allKeys = async () => (await send(server.url('/.well-known/jwks-history.json'))).body;
const exported = async (on = server) =>
  (await send(on.url('/admin/api/ledger'), { headers: { authorization: `Bearer ${on.adminToken}` } })).text
    .trimEnd()
    .split('\n');
const newCheckpoint = async () => (await server.admin('POST', '/ledger/checkpoints')).body;
const positionOf = (line) => JSON.parse(line).position;

async function faultIn(lines, kept) {
  try {
    await verifyLedger(lines, await allKeys(), kept);
    return 'valid';
  } catch (error) {
    if (error instanceof InvalidLedger) return error.message;
    throw error;
  }
}

test.serial(
  'events from many writers are chained without a gap, and erasing a user leaves the chain valid',
  async (t) => {
    const email = `${unique()}@example.com`;
    const parties = await server.parties({}, { email });
    const agent = await agentOn(server);
    await Promise.all([
      times(15, async () => server.tokens(await server.parties())),
      server.tokens(parties),
      times(4, newCheckpoint),
      agent.capability().then(({ token }) => agent.use(token)),
    ]);
    await server.admin('DELETE', `/users/${parties.user.id}`);

    const lines = await exported();
    const events = await server.events({});
    t.is((await verifyLedger(lines, await allKeys())).entries, events.length);
    for (const type of [
      'request.created',
      'vote.cast',
      'tokens.issued',
      'capability.used',
      'policy.created',
      'user.deleted',
    ])
      t.true(lines.join().includes(`"${type}"`), type);
    for (const personal of [email, parties.user.username]) t.false(lines.join().includes(personal));
  },
);

test.serial('any one entry that is changed, removed, repeated or moved is named', async (t) => {
  const lines = await exported();
  const entries = lines.flatMap((line, at) => (positionOf(line) ? at : []));
  const [keys, place] = [await allKeys(), fc.constantFrom(...entries.slice(0, -1))];
  const fault = (changed) =>
    verifyLedger(changed, keys).then(
      () => 'valid',
      ({ message }) => message,
    );

  await fc.assert(
    fc.asyncProperty(
      place,
      fc.constantFrom('at', 'type', 'actor', 'user_id', 'detail', 'previous', 'position', 'hash', 'added'),
      async (at, field) => {
        const entry = `entry ${positionOf(lines[at])}`;
        const next = entries[entries.indexOf(at) + 1];
        t.regex(
          await fault(lines.with(at, JSON.stringify({ ...JSON.parse(lines[at]), [field]: 'other' }))),
          new RegExp(`^${entry} was changed`),
        );
        t.regex(await fault(lines.toSpliced(at, 1)), new RegExp(`^${entry} was removed`));
        t.regex(await fault(lines.toSpliced(at, 0, lines[at])), new RegExp(`^${entry} is repeated`));
        t.regex(
          await fault(lines.with(at, lines[next]).with(next, lines[at])),
          new RegExp(`^${entry} was reordered`),
        );
      },
    ),
    { seed: 6, numRuns: 15 },
  );
});

test.serial(
  'hashes that were made anew fail at a checkpoint, and a forged checkpoint fails by itself',
  async (t) => {
    const lines = await exported();
    let previous = '';
    const rewritten = lines.map((line, at) => {
      const { hash: old, ...entry } = JSON.parse(line);
      if (!old) return line;
      Object.assign(entry, { previous }, at === 0 && { actor: 'someone else' });
      previous = hash('sha256', canonicalize(entry), 'base64url');
      return JSON.stringify({ ...entry, hash: previous });
    });
    t.regex(await faultIn(rewritten), /an entry from 1 to \d+ was changed/);
    t.regex(await faultIn(rewritten.filter(positionOf)), /no checkpoint covers/);
    t.regex(await faultIn(lines.with(-1, lines.at(-1).replace('.ey', '.eY'))), /is not signed by a key/);
    t.regex(await faultIn([]), /no entries/);
  },
);

test.serial('an end that was cut off shows by itself, or at a checkpoint by one that was kept', async (t) => {
  const earlier = await exported();
  await times(3, () => server.newUser());
  const { jwt, position } = await newCheckpoint();
  const whole = await exported();
  t.deepEqual([await faultIn(whole, jwt), await faultIn(earlier)], ['valid', 'valid']);
  t.regex(
    await faultIn(earlier, jwt),
    new RegExp(`cut off: entries ${position - 2} to ${position} are missing`),
  );
  t.regex(await faultIn(whole.slice(0, -2)), /the end was cut off/);
});

test.serial('the tables refuse changes', async (t) => {
  const { settings, start } = await storesFor(t);
  const own = await start();
  await exported(own);
  await own.close();
  const { db, close } = await connect(settings);
  t.teardown(close);
  await query(db, `insert into audit_events (type, actor, detail) values ('test.unsealed', 'test', '{}')`);
  for (const statement of [
    `update audit_events set actor = 'other' where position = 1`,
    `update audit_events set hash = 'other' where position = 1`,
    `update audit_events set actor = 'other' where position is null`,
    'delete from audit_events where position = 1',
    'truncate audit_events',
    'delete from checkpoints',
    `update checkpoints set jwt = ''`,
  ]) {
    await t.throwsAsync(query(db, statement), { message: /append-only/ }, statement);
  }
});

test.serial('a new key is published before it signs, and no flow fails while keys rotate', async (t) => {
  const parties = await server.parties();
  const kidNow = async () => decodeProtectedHeader((await server.tokens(parties)).id_token).kid;
  const before = await kidNow();
  const { items } = (await server.admin('POST', '/signing-keys/rotate', { publish_seconds: 3 })).body;
  const next = items.find(({ alg, state }) => alg === 'RS256' && state === 'next');
  const cached = createLocalJWKSet(await published());

  const seen = [];
  await until(async () => {
    seen.push((await jwtVerify((await server.tokens(parties)).id_token, cached)).protectedHeader.kid);
    return seen.at(-1) === next.kid;
  });
  t.deepEqual([...new Set(seen)], [before, next.kid]);
});

test.serial('what an earlier key signed is accepted until it is revoked', async (t) => {
  const parties = await server.parties();
  const { id_token, receipt_uri, receipt_token } = await server.tokens(parties);
  const receipt = (await send(receipt_uri, { headers: { authorization: `Bearer ${receipt_token}` } })).text;
  const { kid } = decodeProtectedHeader(id_token);
  const earlier = await exported();
  t.is((await server.admin('DELETE', `/signing-keys/${kid}`)).status, 409);

  await server.admin('POST', '/signing-keys/rotate', { immediate: true });
  t.not(decodeProtectedHeader((await server.tokens(parties)).id_token).kid, kid);
  t.is((await server.ask(parties.client, { id_token_hint: id_token })).status, 200);

  await t.notThrowsAsync(verifyReceipt(receipt, await allKeys()));
  t.is(await faultIn(await exported()), 'valid');
  t.notRegex(JSON.stringify(await allKeys()), /"d":/);

  await server.admin('DELETE', `/signing-keys/${kid}`);
  t.deepEqual(outcome(await server.ask(parties.client, { id_token_hint: id_token })), [
    400,
    'invalid_request',
  ]);
  t.false((await published()).keys.some((key) => key.kid === kid));
  await t.throwsAsync(verifyReceipt(receipt, await allKeys()), { message: /has been revoked/ });
  const again = await send(receipt_uri, { headers: { authorization: `Bearer ${receipt_token}` } });
  await t.notThrowsAsync(verifyReceipt(again.text, await allKeys()));
  t.is(await faultIn(await exported()), 'valid');
  t.regex(await faultIn(earlier), /no checkpoint covers/);
});
