import { appServes, CHANGES, policyOf, seatsOf } from './changes.js';
import { change, holdTo, newApproval, revoke } from './model.js';

// What each door answers in the model. Where several refusals apply, the docs name no order, so any will do.

const refusals = (cases) => Object.keys(cases).filter((answer) => cases[answer]);
const isOn = (record) => record.state === 'enabled';

function ask(model, kind) {
  const { now } = model;
  const approval = newApproval(model, kind);
  const { asker, user, restricted } = approval;
  const policy = policyOf(approval, now);
  Object.assign(approval, seatsOf(approval, now));
  holdTo(approval, now, approval.quorum);

  const refused = refusals({
    unauthenticated: !isOn(now[asker]),
    forbidden: now[asker].state === 'unscoped',
    unknown_user_id: user && !isOn(now[user]),
    no_policy: !user && !policy,
    denied_by_policy: !user && policy?.effect === 'deny',
    access_denied: user && (policy?.effect === 'deny' || (restricted && now[user].permissions.length === 0)),
  });
  if (kind === 'code' && policy) refused.push('access_denied');
  if (refused.length > 0) return refused;
  if (kind === 'code')
    Object.assign(approval, { stage: 'approved', votes: [{ person: user, carrier: 'passkey' }] });
  model.approvals.push(approval);
  return ['ok'];
}

function suffice(votes, { user, quorum }) {
  const others = votes.filter(({ person }) => person !== user);
  return others.length >= quorum && (!user || others.length < votes.length);
}

function vote({ now }, approval, person, carrier) {
  const { user, group, votes } = approval;
  const byApp = carrier === 'app';
  const isSeated = person === user || now[person].groups.includes(group);
  const isOut = approval.excludesRequester && person === approval.requester;
  const isBarred = byApp && approval.needsPasskey;
  const refused = refusals({
    unauthenticated: byApp && !isOn(now.app) && now.app.state !== 'unscoped',
    not_found:
      approval.erased || !isOn(now[person]) || !isSeated || isOut || (byApp && !appServes(person, now)),
    forbidden: isBarred || isOut || (byApp && (now.app.state === 'unscoped' || !appServes(person, now))),
    already_settled:
      approval.fate || approval.stage !== 'pending' || votes.some((one) => one.person === person),
  });
  // Someone who was made anew is not shown what was settled before their time.
  if (refused.includes('already_settled') && approval.newcomers.includes(person)) refused.push('not_found');
  if (refused.length > 0) return refused;
  votes.push({ person, carrier });
  if (suffice(votes, approval)) approval.stage = 'approved';
  return [byApp ? approval.stage : 'ok'];
}

const CIBA = {
  pending: 'authorization_pending',
  denied: 'access_denied',
  ended: 'invalid_grant',
  spent: 'invalid_grant',
};
const AGENT = { pending: 'not_found', denied: 'not_found', ended: 'gone', spent: 'already_used' };

/** What a client or an agent that has been shut out is told, whatever it presents. */
function shutOut({ now }, { asker }) {
  if (isOn(now[asker])) return undefined;
  return [now[asker].state === 'unscoped' ? 'forbidden' : 'unauthenticated'];
}

function redeem(model, approval) {
  const { kind, stage, fate, erased, askerIsGone } = approval;
  const words = kind === 'agent' ? AGENT : CIBA;
  if (shutOut(model, approval)) return shutOut(model, approval);
  if (erased || askerIsGone) return [kind === 'agent' ? 'not_found' : 'invalid_grant'];
  if (stage === 'pending') return [words[fate ?? 'pending']];
  if (fate || stage !== 'approved')
    return [fate && words.ended, stage !== 'approved' && words.spent].filter(Boolean);
  approval.stage = 'redeemed';
  return ['ok'];
}

function verify(_, { stage, fate, erased, askerIsGone, kind }) {
  if (erased || askerIsGone) return ['not_found'];
  // An access token that is ended or revoked may be deleted, and is then unknown.
  const unknown = kind === 'agent' ? [] : ['not_found'];
  if (stage === 'used') return ['already_used', 'gone', ...unknown];
  return fate ? ['gone', ...unknown] : ['ok'];
}

function use(model, approval) {
  const answers = verify(model, approval);
  if (answers.includes('ok')) approval.stage = 'used';
  return answers;
}

const works = ({ fate, stage, stoppedBy }, door) =>
  !fate && stage !== 'used' && stoppedBy.every((row) => CHANGES[row].spares?.includes(door));

const refreshing = (door) => (model, approval) => {
  const answers = shutOut(model, approval) ?? [works(approval, door) ? 'ok' : 'invalid_grant'];
  if (door === 'refreshForLess' && answers.includes('ok')) approval.opensUserinfo = true;
  return answers;
};

const DOORS = {
  vote,
  redeem,
  verify,
  use,
  refresh: refreshing('refresh'),
  refreshForLess: refreshing('refreshForLess'),
  introspect: (_, approval) => [works(approval, 'introspect') ? 'ok' : 'inactive'],
  userinfo: (_, approval) => [works(approval, 'userinfo') ? 'ok' : 'invalid_token'],
};

/** The doors that there is something to present at. */
export function doorsOf({ kind, stage, once, opensUserinfo }) {
  if (['pending', 'approved'].includes(stage)) return ['redeem'];
  if (once) return kind === 'agent' ? ['verify', 'use'] : ['introspect', 'verify', 'use'];
  return ['introspect', 'refresh', 'refreshForLess', ...(opensUserinfo ? ['userinfo'] : [])];
}

/** Whether a step can be sent at all. */
export function isPossible({ now, approvals }, [verb, first, second, third]) {
  const canSignIn = (person) => isOn(now[person]) && now[person].passkey;
  const exists = (name) => now[name].state !== 'deleted';
  const approval = approvals[first];
  if (verb === 'ask') return first !== 'code' || (canSignIn('owen') && isOn(now.shop));
  if (verb === 'vote') return approval && approval.kind !== 'code' && (third === 'app' || canSignIn(second));
  if (verb in DOORS) return approval && doorsOf(approval).includes(verb);
  if (verb === 'set') return exists(first) || (second.state ?? 'deleted') !== 'deleted';
  if (verb === 'rotate') return exists(first);
  if (verb === 'revokeAccess' || verb === 'addPasskey') return canSignIn(first);
  if (first === 'request')
    return approvals[second] && approvals[second].kind !== 'code' && !approvals[second].erased;
  return exists(second) && (first !== 'passkey' || now[second].passkey);
}

/** Takes a step in the model, and gives the answers that would be right. */
export function take(model, step) {
  const [verb, first, ...rest] = step;
  if (verb === 'ask') return ask(model, first);
  if (verb in DOORS) return DOORS[verb](model, model.approvals[first], ...rest);
  if (verb === 'revoke') revoke(model, first, ...rest);
  else change(model, step);
  return ['ok'];
}
