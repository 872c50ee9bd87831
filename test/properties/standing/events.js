import assert from 'node:assert/strict';

import { CHANGES } from './changes.js';

// The table under "Events", against what the ledger got.

const TYPES = ['request.denied', 'vote.dropped', 'request.tightened', 'approval.ended'];

export const withdrawalsIn = (events) => events.filter(({ type }) => TYPES.includes(type));

/** Whether these are the events that the model expects, each with the reason of one of its rows. */
export function agrees({ events: expected, approvals }, events) {
  const left = [...events];
  const isTold = ({ type, at, rows }) => {
    const found = left.findIndex(
      (event) =>
        event.type === type &&
        event.at === (approvals[at].kind === 'code' ? 'code' : at) &&
        (rows.length === 0 || rows.some((row) => CHANGES[row].reason?.test(event.detail.reason))),
    );
    return found >= 0 && left.splice(found, 1);
  };
  return expected.every(isTold) && left.length === 0;
}

/** The actor is whoever made the change. `system` would show that the review had missed it. */
export function checkActor(events, [verb, name]) {
  const changer = verb === 'revokeAccess' ? `user:${name}` : 'admin-token';
  for (const { actor, type } of events) assert.equal(actor, changer, `the actor of ${type}`);
}

export function checkBlame(events, row, id) {
  const { reason, blames } = CHANGES[row];
  if (!blames) return;
  for (const { detail } of events.filter(({ detail }) => reason.test(detail.reason)))
    assert.equal(detail[blames], id, `the ${blames} in ${JSON.stringify(detail)}`);
}
