import { isQuorum, mayHaveWorked, succeeded } from './history.js';

// What docs/withdrawal.md says of each change that the flows make, and what follows from that for one request.

const ENDS_ALL = { pending: 'ended', unused: 'ended', live: 'ended' };
const REVOKED = 'an admin revoked it';
const NO_POLICY = { pending: 'ended', unused: 'ended', reason: 'no policy matches it any more' };

/** A stage that is not named is kept. */
const EFFECTS = {
  'approver disabled': { pending: 'dropped', unused: 'ended', reason: 'an approver was disabled or deleted' },
  'approver revoked': { ...ENDS_ALL, pending: 'dropped', reason: REVOKED },
  'request revoked': { ...ENDS_ALL, reason: REVOKED },
  'deny policy added': { ...ENDS_ALL, live: 'stopped', reason: 'a policy now denies it' },
  'policy disabled': NO_POLICY,
  'policy deleted': NO_POLICY,
};

/** A CIBA request needs no policy, so to take its policy away only loosens. */
export function effectOf({ kind }, terms) {
  return EFFECTS[kind] === NO_POLICY && !terms.grants.action ? {} : EFFECTS[kind];
}

/** The stage of the approval that each call draws on. */
export const STAGE_AT = {
  decide: 'pending',
  redeem: 'unused',
  use: 'unused',
  refresh: 'live',
  userinfo: 'live',
};

export const beganAfter = (call, change) => change?.to !== undefined && change.to < call.from;
const endedBefore = (call, change) => change === undefined || call.to < change.from;

export const surelyInForce = (withdrawal, call) =>
  beganAfter(call, withdrawal) && endedBefore(call, withdrawal.undoing);

export const maybeInForce = (withdrawal, call) =>
  !endedBefore(call, withdrawal) && !beganAfter(call, withdrawal.undoing);

/** Someone who is disabled can vote anew once they are enabled, and someone who is revoked can at once. */
const freeingOf = (withdrawal) => (withdrawal.kind === 'approver disabled' ? withdrawal.undoing : withdrawal);

export const surelyTakes = (withdrawal, vote) =>
  withdrawal.user === vote.user && endedBefore(vote, freeingOf(withdrawal));

const mayTake = (withdrawal, vote) =>
  withdrawal.user === vote.user && !beganAfter(vote, freeingOf(withdrawal));

/** The acknowledged decisions that no withdrawal can have dropped. */
export const lastingDecisions = ({ calls, withdrawals }) =>
  calls('decide').filter((vote) => succeeded(vote) && !withdrawals.some((one) => mayTake(one, vote)));

/** Whether the approval was given before this withdrawal began, so that no later vote can make up for it. */
export const approvedBefore = ({ terms, calls }, withdrawal) =>
  isQuorum(
    terms,
    calls('decide').filter((vote) => succeeded(vote) && endedBefore(vote, withdrawal)),
  );

/** The withdrawal of an approver leaves alone an approval that others gave, or that they themselves gave anew. */
export function effectOn(request, withdrawal) {
  const effect = effectOf(withdrawal, request.terms);
  const theirs = ({ user }) => user === withdrawal.user;
  const restsOnThem = request.row.decisions.some(theirs) && !lastingDecisions(request).some(theirs);
  return !withdrawal.user || restsOnThem ? effect : { pending: effect.pending, reason: effect.reason };
}

/** Whether a withdrawal that may have taken effect is a reason to refuse this call. */
export const mayBeWithdrawn = (request, call) =>
  request.withdrawals.some((withdrawal) => {
    const effect = effectOn(request, withdrawal)[STAGE_AT[call.op]];
    return effect === 'stopped' ? maybeInForce(withdrawal, call) : effect && !endedBefore(call, withdrawal);
  });

export const mayHaveLostTokens = (request) =>
  request.withdrawals.some((withdrawal) => effectOn(request, withdrawal).live === 'ended');

/** A refresh token that comes a second time revokes all the tokens of its grant. */
export function mayBeReplayed({ calls }, before = Infinity) {
  const sent = calls('refresh').filter(({ from }) => from < before);
  return sent.some(
    (first) =>
      mayHaveWorked(first) &&
      sent.some((again) => again !== first && again.spends === first.spends && again.to > first.from),
  );
}
