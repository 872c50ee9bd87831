import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';

import { doorsOf, isPossible, take } from './answers.js';
import { AT_FIRST } from './cast.js';
import { agrees, checkActor, withdrawalsIn } from './events.js';
import { columnOf, newModel } from './model.js';
import { PENDING, UNUSED } from './table.js';

// Takes steps on the server and in the model, and compares the answers and the events.

const CHANGING = ['set', 'rotate', 'addPasskey', 'revokeAccess', 'revoke'];

export const show = (value) => JSON.stringify(value).replaceAll('"', '').replaceAll(',', ', ');
export const isSuccess = (answer) => ['ok', 'pending', 'approved'].includes(answer);

const ordersOf = (items) =>
  items.length < 2
    ? [items]
    : items.flatMap((item, at) => ordersOf(items.toSpliced(at, 1)).map((rest) => [item, ...rest]));

/** The model after these calls in this order, if it gives their answers. In a race, one refusal is as good as another. */
function after(before, calls) {
  const model = { ...structuredClone(before), events: [], cells: [] };
  const signedOut = [];
  const fits = calls.every(({ step, answer }) => {
    const [verb, , person, carrier] = step;
    if (verb === 'revoke') signedOut.push(person);
    if (carrier === 'passkey' && signedOut.includes(person) && !isSuccess(answer)) return true;
    const expected = isPossible(model, step) ? take(model, step) : [];
    return isSuccess(answer) ? expected.includes(answer) : !expected.some(isSuccess);
  });
  return fits ? [model] : [];
}

/** `reached(name)` is told each cell that the model applies, and each answer. */
export function trialIn(world, reached) {
  /** After a race, each state that some order gives, and that no answer has ruled out since. */
  let models = [newModel()];
  let hasExpired = false;
  const story = [];
  const approvalAt = (at) => models[0].approvals[at];

  function keepOnly(left, expected) {
    assert.ok(left.length > 0, `${story.join('\n')}\nThe model has: ${expected}`);
    models = left.filter((one, at) => left.findIndex((other) => isDeepStrictEqual(one, other)) === at);
  }

  async function compareEvents([verb]) {
    const events = withdrawalsIn(await world.newEvents());
    // The docs do not say which events a revocation writes.
    if (verb === 'revoke') return events;
    story.push(...events.map(({ type, at, detail }) => `  ${type} ${at}: ${detail.reason}`));
    keepOnly(
      models.filter((model) => agrees(model, events)),
      models.map((model) => show(model.events)).join(' or '),
    );
    for (const { column, word } of models[0].cells) reached(`${column}: ${word}`);
    for (const { type, at, detail } of events)
      if (approvalAt(at)?.kind === 'agent' && /denied|ended/.test(type))
        await world.expectAgentToRead(at, detail.reason);
    return events;
  }

  const trial = {
    story,
    model: () => models[0],

    /** Gives the answer, and the events if it is a change. It passes over a step that cannot be sent. */
    async step(step) {
      if (!isPossible(models[0], step)) return {};
      const answer = await (await world.ready(step))();
      story.push(`${show(step)} gave ${answer}`);
      reached(`${step[0]} ${answer}`);
      const wereStopped = models[0].approvals.filter(({ stoppedBy }) => stoppedBy.length > 0);
      models = models.map((model) => ({ ...model, events: [], cells: [] }));
      const expected = models.map((model) => take(model, step));
      keepOnly(
        models.filter((_, at) => expected[at].includes(answer)),
        expected.flat().join(' or '),
      );
      if (!CHANGING.includes(step[0])) return { answer };
      if (wereStopped.some(({ stoppedBy }) => stoppedBy.length === 0)) reached('Live token: back');
      const events = await compareEvents(step);
      // After a key has expired, the sweeper's own review can get there first.
      if (!hasExpired) checkActor(events, step);
      hasExpired ||= step[2]?.state === 'expired';
      return { answer, events };
    },

    async steps(steps) {
      for (const step of steps) await trial.step(step);
    },

    /** Sends all at once, each after its `lag` in round trips. The first is the change. Gives the answers. */
    async race(entrants) {
      const calls = entrants.filter(({ step }) => isPossible(models[0], step)).map((one) => ({ ...one }));
      for (const call of calls) call.send = await world.ready(call.step);
      await allOrFirstFailure(
        calls.map(async (call) => {
          for (let left = call.lag; left > 0; left--) await world.roundTrip();
          call.answer = await call.send();
        }),
      );
      story.push(`At once: ${calls.map(({ step, answer }) => `${show(step)} gave ${answer}`).join('; ')}`);
      keepOnly(
        models.flatMap((model) => ordersOf(calls).flatMap((order) => after(model, order))),
        'no order that gives these answers',
      );
      await compareEvents(entrants[0].step);
      return calls;
    },

    /** Every door, save those that would use up an approval that is still good. */
    async look() {
      for (const { at } of models[0].approvals) {
        const isSafe = models.every(
          ({ approvals }) => approvals[at].fate || approvals[at].stage === 'pending',
        );
        const doors = doorsOf(approvalAt(at)).filter((door) => isSafe || !['redeem', 'use'].includes(door));
        await trial.steps(doors.map((door) => [door, at]));
      }
    },

    /** Takes an approval as far as it goes. The votes show which were dropped, and how many it needs. */
    async finish(at) {
      const { user, group } = approvalAt(at);
      for (const person of [...(user ? [user] : []), ...(group ? ['ann', 'bob', 'cy'] : [])]) {
        if (approvalAt(at).stage !== 'pending') break;
        const { answer } = await trial.step(['vote', at, person, 'app']);
        if (approvalAt(at).fate) break;
        if (answer === 'forbidden') await trial.step(['vote', at, person, 'passkey']);
      }
      await trial.step(['redeem', at]);
      const doors = doorsOf(approvalAt(at)).filter((door) => door !== 'redeem');
      await trial.steps(doors.map((door) => [door, at]));
    },

    /** Undoes every change, sees what that brings back, and leaves the world as it was at first. */
    async undoAndFinish() {
      for (const [name, first] of Object.entries(AT_FIRST)) {
        const now = models[0].now[name];
        const fields = Object.entries(first).filter(
          ([field, value]) => !isDeepStrictEqual(now[field], value),
        );
        if (fields.length > 0) await trial.step(['set', name, Object.fromEntries(fields)]);
      }
      for (const { at } of models[0].approvals) await trial.finish(at);
      const left = models.flatMap(({ approvals }) => approvals.filter(isOpen));
      assert.deepEqual(withdrawalsIn(await world.newEvents()), [], `${story.join('\n')}\nA door ended more.`);
      await world.clear(new Set(left.map(({ asker }) => asker)));
    },
  };
  return trial;
}

const isOpen = (approval) => [PENDING, UNUSED].includes(columnOf(approval));

/** Waits for all, so that no call of a failed race runs on into the next. */
async function allOrFirstFailure(calls) {
  await Promise.allSettled(calls);
  await Promise.all(calls);
}
