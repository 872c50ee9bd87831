import test from 'ava';
import fc from 'fast-check';

import { forAll } from '../runs.js';
import { doorsOf } from './answers.js';
import { CARRIERS, KINDS, PEOPLE, undoing } from './cast.js';
import { CHANGES } from './changes.js';
import { checkBlame } from './events.js';
import { modelAfter, SCENES, sortScenes, stepsTo, WAYS } from './scenes.js';
import { trialsFor } from './sites.js';
import { CELLS, LIVE, ROWS } from './table.js';
import { isSuccess, show } from './trial.js';

// Holds the server to the table "What each change ends" in docs/withdrawal.md.

const { TEST_RUNS, TEST_SEED } = process.env;
const inTrial = trialsFor(test);
const MEETINGS = WAYS.map((one) => ({ ...one, ...sortScenes(one) }));

test.serial('each row of the table has a change, and meets just the columns in which it has a word', (t) => {
  t.deepEqual(ROWS, Object.keys(CHANGES));
  const met = MEETINGS.flatMap(({ row, met }) => met.map(({ column }) => `${row}: ${column}`));
  t.deepEqual(new Set(met), new Set(CELLS.map(({ row, column }) => `${row}: ${column}`)));
});

// Every cell.

/**
 * Within a row, each kind at each stage is met once, and each way meets each column. Beside them stand two that the
 * way leaves alone. With TEST_RUNS, each way has every scene.
 */
function scenesFor({ met, alone }, turn, done) {
  if (TEST_RUNS) return [...met, ...alone];
  const isNew = (name) => !done.has(name) && done.add(name);
  const chosen = met.filter(({ kind, stage, column }) => {
    const isFirst = !kind.startsWith('other') && isNew(`${kind} ${stage}`);
    return isNew(`${turn} ${column}`) || isFirst;
  });
  const near = alone.filter(({ kind }) => chosen.some((scene) => scene.kind === kind));
  const pick = (scenes) => scenes[(turn * 7) % scenes.length] ?? [];
  return [chosen, pick(near), pick(alone.filter((scene) => !near.includes(scene)))].flat();
}

async function meet(trial, world, { row, way }, scenes) {
  await trial.steps(scenes.flatMap(stepsTo));
  const { events } = await trial.step(way);
  checkBlame(events, row, world.idOf(way[1]));
  const { cells, approvals } = structuredClone(trial.model());
  await trial.look();

  for (const { at, stage, user, votes, carrier = scenes[at].carrier } of approvals) {
    const isKept = cells.every((cell) => cell.at !== at || cell.word === 'Kept');
    const next = [user ?? 'ann', 'ann', 'bob'].find((name) => !votes.some(({ person }) => person === name));
    if (isKept && scenes[at].column !== LIVE) await trial.finish(at);
    else if (stage === 'pending') await trial.step(['vote', at, next, carrier]);
  }
}

for (const row of Object.keys(CHANGES)) {
  test.serial(`${row}: every door, the events and an undoing go by the table`, async (t) => {
    const done = new Set();
    for (const [turn, meeting] of MEETINGS.entries()) {
      if (meeting.row !== row) continue;
      await inTrial((trial, world) => meet(trial, world, meeting, scenesFor(meeting, turn, done)));
    }
    t.pass();
  });
}

// Any steps, and races.

/** Logs how often each state was reached. The cases of every run have to reach those that are `wanted`. */
async function counting(t, wanted, explore) {
  const counts = {};
  await explore((name) => (counts[name] = (counts[name] ?? 0) + 1));
  if (TEST_RUNS || TEST_SEED)
    t.log(
      Object.entries(counts)
        .map((entry) => entry.join(' '))
        .sort()
        .join('; '),
    );
  else
    t.deepEqual(
      wanted.filter((name) => !counts[name]),
      [],
    );
}

const anyOf = (values) => fc.constantFrom(...values);
const [person, carrier, place] = [anyOf(PEOPLE), anyOf(CARRIERS), fc.nat(3)];
const way = anyOf(ROWS.filter((row) => row in CHANGES)).chain((row) => anyOf(CHANGES[row].ways));

const REVOCATIONS = [
  ['revoke', 'request', 0],
  ...['shop', 'kiosk'].map((name) => ['revoke', 'client', name]),
  ...['agent', 'app'].map((name) => ['revoke', 'api_key', name]),
  ...['owen', 'ann', 'bob'].flatMap((name) =>
    ['user', 'passkey'].map((subject) => ['revoke', subject, name]),
  ),
];

/** Changes that the table's rows do not list, to records that they do. */
const FURTHER = [
  ['set', 'bob', { state: 'disabled' }],
  ['set', 'bob', { groups: ['audit'] }],
  ['set', 'bob', { passkey: false }],
  ['set', 'kiosk', { require_passkey: true }],
  ['revokeAccess', 'owen', 'kiosk'],
];

const often = (weight, arbitrary) => ({ weight, arbitrary });
const one = (...parts) => fc.tuple(...parts).map((step) => [step]);

/** Each is a few steps. `undo` stands for undoing the oldest change that is still in force. */
const moves = fc.oneof(
  often(
    6,
    one(way).map(([[step]]) => [step]),
  ),
  often(
    1,
    anyOf(FURTHER).map((step) => [step]),
  ),
  often(
    2,
    way.map((step) => [step, ...undoing(step)]),
  ),
  often(4, one(fc.constant('undo'))),
  often(
    1,
    anyOf(REVOCATIONS).map((step) => [step]),
  ),
  often(2, one(fc.constant('ask'), anyOf(Object.keys(KINDS)))),
  often(5, one(fc.constant('vote'), fc.nat(4), person, carrier)),
  often(3, one(anyOf(['redeem', 'redeem', 'use']), place)),
  often(1, one(fc.constant('finish'), place)),
);

/** A scene whose votes come by any carriers. */
const mixedScene = fc.tuple(anyOf(SCENES), fc.array(carrier, { minLength: 4, maxLength: 4 }));
const stepsToMixed = ([scene, carriers], at) =>
  stepsTo(scene, at).map((step, index) => (step[0] === 'vote' ? step.with(3, carriers[index]) : step));

const sequences = fc.record({
  opening: fc
    .array(mixedScene, { minLength: 1, maxLength: 5, size: 'max' })
    .map((all) => all.flatMap(stepsToMixed)),
  later: fc.array(moves, { maxLength: 20, size: 'max' }).map((all) => all.flat()),
});

async function play(trial, { opening, later }) {
  const inForce = [];
  await trial.steps(opening);
  for (const step of later) {
    const [verb, at] = step;
    if (verb === 'set') inForce.push(step);
    if (verb === 'undo') await trial.steps(undoing(inForce.shift() ?? []));
    else if (verb !== 'finish') await trial.step(step);
    else if (trial.model().approvals[at]) await trial.finish(at);
    if (verb === 'revoke' || trial.model().cells.length > 0) await trial.look();
  }
}

test.serial(
  'any changes, undoings, revocations, votes and uses get the answers that the table gives',
  (t) => {
    const wanted = [...new Set(CELLS.map(({ column, word }) => `${column}: ${word}`)), 'Live token: back'];
    return counting(t, wanted, (reached) =>
      forAll(t, { runs: 8 }, sequences, (sequence) => inTrial((trial) => play(trial, sequence), reached)),
    );
  },
);

/** What would take a scene further. Two refreshes at once would count as the theft of a token, so there is one. */
function rivalsIn(scene, [, name, { state } = {}]) {
  const [approval] = modelAfter(stepsTo(scene, 0)).approvals;
  const { stage, asker, user, votes, kind } = approval;
  const voters = [user ?? 'ann', 'ann', 'bob'].filter((name) => !votes.some(({ person }) => person === name));
  const shutsOut = ['disabled', 'deleted'].includes(state) && [asker, user].includes(name);
  const doors = doorsOf(approval).filter((door) => ['redeem', 'use', 'refresh', 'userinfo'].includes(door));
  return [
    ...(stage === 'pending'
      ? [...new Set(voters)].slice(0, 2).map((name) => ['vote', 0, name, scene.carrier])
      : []),
    ...doors.map((door) => [door, 0]),
    // Only disabling and deleting wait for a request that is being made.
    ...(shutsOut && kind !== 'code' ? [['ask', kind]] : []),
  ];
}

const touchedBy = (revocation) =>
  SCENES.filter((scene) => {
    const steps = stepsTo(scene, 0);
    return show(modelAfter(steps).approvals) !== show(modelAfter([...steps, revocation]).approvals);
  });

const contests = fc.oneof(
  often(4, anyOf(MEETINGS.map(({ way, met }) => [way, met]))),
  often(1, anyOf(REVOCATIONS.map((revocation) => [revocation, touchedBy(revocation)]))),
);

const races = contests
  .chain(([change, scenes]) => fc.tuple(fc.constant(change), anyOf(scenes)))
  .chain(([change, scene]) => {
    const lagging = (step, most) => fc.record({ step: fc.constant(step), lag: fc.nat(most) });
    const rivals = fc.tuple(...rivalsIn(scene, change).map((step) => lagging(step, 3)));
    return fc.record({ opening: fc.constant(stepsTo(scene, 0)), change: lagging(change, 4), rivals });
  });

test.serial('a change that races with votes and uses leaves what some order of them gives', (t) =>
  counting(t, [], (reached) =>
    forAll(t, { runs: 20 }, races, ({ opening, change, rivals }) =>
      inTrial(async (trial) => {
        await trial.steps(opening);
        const [, ...calls] = await trial.race([change, ...rivals]);
        for (const { step, answer } of calls)
          reached(`${step[0]} ${isSuccess(answer) ? 'passed' : 'refused'}`);
      }),
    ),
  ),
);
