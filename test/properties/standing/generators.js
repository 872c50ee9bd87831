import fc from 'fast-check';

import { doorsOf, isPossible, take } from './answers.js';
import { CARRIERS, KINDS, PEOPLE, undoing } from './cast.js';
import { CHANGES } from './changes.js';
import { MEETINGS, modelAfter, SCENES, stepsTo } from './scenes.js';
import { show } from './trial.js';

// Random sequences of steps, and random races.

const anyOf = (values) => fc.constantFrom(...values);
const [person, carrier, place] = [anyOf(PEOPLE), anyOf(CARRIERS), fc.nat(3)];
const way = anyOf(Object.keys(CHANGES)).chain((row) => anyOf(CHANGES[row].ways));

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
const move = (weight, verb, ...rest) => often(weight, fc.tuple(fc.constant(verb), ...rest));

/** Besides steps: `aim` makes a change that hits something, and `undo` undoes one that is in force. */
const moves = fc.oneof(
  move(5, 'aim', fc.nat(99), fc.nat(99)),
  often(2, way),
  often(1, anyOf(FURTHER)),
  often(1, anyOf(REVOCATIONS)),
  move(5, 'undo', fc.nat(2)),
  move(3, 'ask', anyOf(Object.keys(KINDS))),
  move(6, 'vote', fc.nat(4), person, carrier),
  move(2, 'redeem', place),
  move(1, 'use', place),
  move(1, 'finish', place),
);

/** A scene whose votes come by any carriers. */
const mixedScene = fc.tuple(anyOf(SCENES), fc.array(carrier, { minLength: 4, maxLength: 4 }));
const stepsToMixed = ([scene, carriers], at) =>
  stepsTo(scene, at).map((step, index) => (step[0] === 'vote' ? step.with(3, carriers[index]) : step));

export const sequences = fc.record({
  opening: fc
    .array(mixedScene, { minLength: 1, maxLength: 5, size: 'max' })
    .map((all) => all.flatMap(stepsToMixed)),
  later: fc.array(moves, { maxLength: 20, size: 'max' }),
});

/** Picks a word first, so that the rare ones come up as often as Denied and Ended. */
function aimed(model, whichWord, whichWay) {
  const hits = MEETINGS.filter(({ way }) => isPossible(model, way)).flatMap(({ way }) => {
    const copy = { ...structuredClone(model), cells: [] };
    take(copy, way);
    return copy.cells.filter(({ word }) => word !== 'Kept').map(({ word }) => ({ word, way }));
  });
  const pick = (items, which) => items[which % items.length];
  return pick(pick(Object.values(Object.groupBy(hits, ({ word }) => word)), whichWord) ?? [], whichWay)?.way;
}

export async function play(trial, { opening, later }) {
  const inForce = [];
  await trial.steps(opening);
  for (const [verb, ...rest] of later) {
    if (verb === 'finish') {
      if (trial.model().approvals[rest[0]]) await trial.finish(rest[0]);
      continue;
    }
    let step = [verb, ...rest];
    if (verb === 'aim') step = aimed(trial.model(), ...rest);
    if (verb === 'undo') step = inForce.splice(rest[0] % inForce.length, 1).map(undoing)[0];
    else if (step?.[0] === 'set') inForce.push(step);
    if (step && (await trial.step(step)).events) await trial.look();
  }
}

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

export const races = contests
  .chain(([change, scenes]) => fc.tuple(fc.constant(change), anyOf(scenes)))
  .chain(([change, scene]) => {
    const lagging = (step, most) => fc.record({ step: fc.constant(step), lag: fc.nat(most) });
    const rivals = fc.tuple(...rivalsIn(scene, change).map((step) => lagging(step, 3)));
    return fc.record({ opening: fc.constant(stepsTo(scene, 0)), change: lagging(change, 4), rivals });
  });
