import assert from 'node:assert/strict';

import test from 'ava';
import fc from 'fast-check';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';

import { CHECKPOINT_TYPE, entryOf, hashOfEntry, START } from '../../provider/evidence/ledger/chain.ts';
import { InvalidLedger, verifyLedger } from '../../provider/evidence/ledger/verify.ts';
import { damaged, spoiled } from './awkward.js';
import { forAll } from './runs.js';

// Ledgers of every shape, made without a server. test/provider/evidence/ledger.test.js has those that a server exports.

const { privateKey, publicKey } = await generateKeyPair('ES256');
const keys = { keys: [await exportJWK(publicKey)] };

const event = fc.record({
  at: fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true }),
  type: fc.constantFrom('request.created', 'vote.cast'),
  actor: fc.string({ unit: 'grapheme', maxLength: 4 }),
  request_id: fc.option(fc.uuid()),
  client_id: fc.constant(null),
  user_id: fc.constant('a'),
  detail: fc.record({ groups: fc.array(fc.constant('a')), rows: fc.nat() }, { requiredKeys: [] }),
  signed: fc.boolean(),
});
const events = fc.array(event, { minLength: 2, maxLength: 8 });

function chained(all, head = START) {
  return all.map((one) => {
    const entry = entryOf(one, head.position + 1, head.hash);
    return (head = { ...entry, hash: hashOfEntry(entry) });
  });
}

/** `kept` is the last checkpoint. `lineOf` gives the index of an entry's line. */
async function ledgerOf(all) {
  const lines = [];
  const entries = chained(all);
  for (const [at, entry] of entries.entries()) {
    lines.push(JSON.stringify(entry));
    if (!all[at].signed && at < all.length - 1) continue;
    const jwt = new SignJWT({ iss: 'a', position: entry.position, hash: entry.hash });
    const checkpoint = await jwt.setProtectedHeader({ alg: 'ES256', typ: CHECKPOINT_TYPE }).sign(privateKey);
    lines.push(JSON.stringify({ checkpoint }));
  }
  const lineOf = (position) => lines.indexOf(JSON.stringify(entries[position - 1]));
  return { lines, entries, lineOf, kept: JSON.parse(lines.at(-1)).checkpoint };
}

const verdictOn = (lines, kept) =>
  verifyLedger(lines, keys, kept).then(
    ({ entries }) => `${entries} valid`,
    (error) => (error instanceof InvalidLedger ? error.message : Promise.reject(error)),
  );

/** Events, and two different positions among them, in order. */
const twoPlaces = events.chain((all) =>
  fc.tuple(
    fc.constant(all),
    fc.subarray(
      all.map((_, at) => at + 1),
      { minLength: 2, maxLength: 2 },
    ),
  ),
);

test('a ledger is valid however its lines are spaced and its members are ordered', (t) =>
  forAll(t, { runs: 40 }, events, async (all) => {
    const { lines, kept } = await ledgerOf(all);
    const reversed = (line) => Object.fromEntries(Object.entries(JSON.parse(line)).reverse());
    const respelt = lines.flatMap((line) => [
      JSON.stringify(reversed(line), null, 1).replaceAll('\n', ''),
      ' ',
    ]);
    for (const one of [lines, respelt]) assert.equal(await verdictOn(one, kept), `${all.length} valid`);
  }));

test('of entries that are changed, removed, repeated or moved, the first is named', (t) =>
  forAll(t, { runs: 60 }, twoPlaces, async ([all, [first, second]]) => {
    const { lines, entries, lineOf } = await ledgerOf(all);
    const [a, b] = [lineOf(first), lineOf(second)];
    const changed = (position) => JSON.stringify({ ...entries[position - 1], user_id: 'b' });
    for (const [how, tampered] of [
      ['was changed', lines.with(a, changed(first)).with(b, changed(second))],
      ['was changed', lines.with(a, changed(first)).toSpliced(b, 1)],
      ['was removed', lines.toSpliced(b, 1).toSpliced(a, 1)],
      ['was removed', lines.toSpliced(a, b - a)],
      ['is repeated', lines.toSpliced(b, 0, lines[a])],
      ['was reordered', lines.with(a, lines[b]).with(b, lines[a])],
      ['was reordered', lines.toSpliced(b + 1, 0, lines[a]).toSpliced(a, 1)],
    ])
      assert.match(await verdictOn(tampered), new RegExp(`^entry ${first} ${how}`));
  }));

test('a change to any part of an entry is found at its line', (t) => {
  const changes = twoPlaces.chain(([all, [position]]) => {
    const entry = chained(all)[position - 1];
    const line = fc.oneof(
      spoiled(entry).map((one) => JSON.stringify(one)),
      damaged(JSON.stringify(entry)),
    );
    return fc.tuple(fc.constant(all), fc.constant(position), line);
  });
  return forAll(t, { runs: 200 }, changes, async ([all, position, line]) => {
    const { lines, lineOf } = await ledgerOf(all);
    const at = lineOf(position);
    const verdict = await verdictOn(lines.with(at, line));
    if (verdict.endsWith(' valid')) assert.deepEqual(JSON.parse(line), JSON.parse(lines[at]));
    else assert.match(verdict, new RegExp(`^(line ${at + 1}, where )?entry ${position} `));
  });
});

test('a change under hashes that were made anew is found, within a range that holds it', (t) =>
  forAll(t, { runs: 60 }, twoPlaces, async ([all, [first, last]]) => {
    const { lines, lineOf, kept } = await ledgerOf(all);
    const forged = chained(all.with(first - 1, { ...all[first - 1], user_id: 'b' }));
    const upTo = (end) =>
      forged
        .slice(0, end)
        .reduce((now, entry) => now.with(lineOf(entry.position), JSON.stringify(entry)), lines);

    const [, from, to] = /^an entry from (\d+) to (\d+) was changed/.exec(await verdictOn(upTo(all.length)));
    assert(from <= first && first <= to, `${from} to ${to}`);
    assert.match(await verdictOn(upTo(last - 1)), /was changed/);
    const unsigned = forged.map((entry) => JSON.stringify(entry));
    assert.match(await verdictOn(unsigned), /^no checkpoint covers entries 1 to/);
    assert.match(await verdictOn(unsigned, kept), /^an entry from 1 to/);
  }));

test('a cut at any character is found, with a checkpoint that was kept if it falls just after one', (t) =>
  forAll(t, { runs: 100 }, fc.tuple(events, fc.nat(), fc.boolean()), async ([all, place, atLineEnd]) => {
    const { lines, kept } = await ledgerOf(all);
    const whole = lines.join('\n');
    const left = atLineEnd
      ? lines.slice(0, place % lines.length)
      : whole.slice(0, place % whole.length).split('\n');
    const intact = left.filter((line) => lines.includes(line));
    const next = intact.filter((line) => line.startsWith('{"position"')).length + 1;

    const named =
      next > all.length
        ? 'cut (off|short)'
        : `entry ${next} .* cut short|cut off: entries ${next} to ${all.length} `;
    assert.match(await verdictOn(left, kept), new RegExp(named));
    const clean = left.filter(Boolean).length === intact.length && intact.at(-1)?.startsWith('{"checkpoint"');
    assert.equal((await verdictOn(left)).endsWith(' valid'), Boolean(clean));
  }));
