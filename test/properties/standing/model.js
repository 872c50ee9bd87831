import { AT_FIRST, KINDS } from './cast.js';
import { CHANGES, demandsPasskey, rulesOut, seatsOf } from './changes.js';
import { LIVE, PENDING, UNUSED, wordAt } from './table.js';

// What changes and revocations do to approvals, by docs/withdrawal.md. A model is plain data, so that a race can
// try each order on a copy. An approval's `stage` goes from pending by approved and redeemed to used, unless it
// meets a `fate`.

export const newModel = () => ({ now: structuredClone(AT_FIRST), approvals: [], events: [], cells: [] });

export function newApproval({ approvals }, kind) {
  return { kind, ...KINDS[kind], at: approvals.length, stage: 'pending', votes: [], stoppedBy: [] };
}

export function columnOf({ stage, fate, once }) {
  if (fate || stage === 'used') return undefined;
  if (stage === 'pending') return PENDING;
  return stage === 'approved' || once ? UNUSED : LIVE;
}

export function suffice(votes, { user, quorum }) {
  const others = votes.filter(({ person }) => person !== user);
  return others.length >= quorum && (!user || others.length < votes.length);
}

function end(approval) {
  approval.fate = approval.stage === 'pending' ? 'denied' : 'ended';
}

/** The rows that bear on an approval now, each with the votes that rested on its ground. */
function rowsFor(approval, column, now) {
  const rows = Object.entries(CHANGES).map(([row, { drops }]) => ({
    row,
    votes: approval.votes.filter((vote) => drops?.(vote, approval, now)),
  }));
  const without = (votes) => approval.votes.filter((vote) => !votes.includes(vote));
  const standing = without(rows.flatMap(({ votes }) => votes)).filter(({ lost }) => !lost);
  const quorum = Math.max(approval.quorum, seatsOf(approval, now).quorum);

  // "An approval that still has enough votes without the dropped ones is kept." A live token outlasts the loss of
  // most votes, so each row is judged by itself there.
  const isShortOf = {
    [PENDING]: () => true,
    [UNUSED]: () => !suffice(standing, { ...approval, quorum }),
    [LIVE]: (votes) => !suffice(without(votes), approval),
  }[column];
  const judged = column === UNUSED ? { ...approval, votes: standing } : approval;
  return rows
    .map((one) => ({ ...one, whole: CHANGES[one.row].touches?.(judged, now) }))
    .filter(({ whole, votes }) => whole || (votes.length > 0 && isShortOf(votes)));
}

/** "Loosening never widens what was asked", so what a pending request is once held to, it stays held to. */
export function holdTo(approval, now, quorum) {
  const demands = {
    quorum,
    needsPasskey: approval.needsPasskey || demandsPasskey(approval, now),
    excludesRequester: approval.excludesRequester || rulesOut(approval.requester, approval, now),
  };
  const isTightened = Object.entries(demands).some(([name, value]) => approval[name] !== value);
  Object.assign(approval, demands);
  return isTightened;
}

/** Does to an approval what the table says. */
function review(model, approval, now) {
  const { at } = approval;
  const column = columnOf(approval);
  const found = rowsFor(approval, column, now).map((one) => ({ ...one, word: wordAt(one.row, column) }));
  const saying = (...words) => found.filter(({ word }) => words.includes(word));
  const tell = (type, causes) => model.events.push({ type, at, rows: causes.map(({ row }) => row) });
  model.cells.push(...found.map(({ row, word }) => ({ row, column, word, at })));

  const fatal = saying('Denied', 'Ended');
  if (fatal.length > 0) {
    if (column !== LIVE) tell(column === PENDING ? 'request.denied' : 'approval.ended', fatal);
    return end(approval);
  }
  approval.stoppedBy = saying('Stopped').map(({ row }) => row);
  if (column !== PENDING) return;

  for (const vote of approval.votes) {
    const causes = saying('Vote dropped').filter(({ whole, votes }) => whole || votes.includes(vote));
    if (causes.length === 0) continue;
    approval.votes = approval.votes.filter((other) => other !== vote);
    tell('vote.dropped', causes);
  }
  const { quorum } = saying('Raised').length > 0 ? seatsOf(approval, now) : approval;
  if (holdTo(approval, now, quorum)) tell('request.tightened', []);
}

export function change(model, step) {
  const [verb, name, fields] = step;
  if (verb === 'set') model.now[name] = { ...model.now[name], ...fields };
  for (const approval of model.approvals.filter(columnOf))
    review(model, approval, { ...model.now, act: step });

  // Deleting also deletes its requests. What is made anew in its place is another, and gets none of its votes.
  const isDeleted = fields?.state === 'deleted';
  for (const approval of model.approvals) {
    approval.erased ||= isDeleted && [approval.asker, approval.user].includes(name);
    for (const vote of approval.votes) {
      if (isDeleted && [vote.person, vote.carrier].includes(name)) vote.lost = true;
      if (fields?.passkey === false && vote.person === name && vote.carrier === 'passkey') vote.lost = true;
      if (vote.lost && (vote.carrier === 'passkey' || (isDeleted && name === 'app'))) vote.carrierLost = true;
    }
  }
}

/** The table under "Revocations": what is a subject's own, and which votes are. */
const SUBJECTS = {
  request: { owns: ({ at }, name) => at === name },
  client: { owns: ({ asker }, name) => asker === name },
  user: { owns: ({ user }, name) => user === name, cast: ({ person }, name) => person === name },
  api_key: {
    owns: ({ asker }, name) => asker === name,
    cast: (vote, name) => vote.carrier === name && !vote.carrierLost,
  },
  passkey: { cast: (vote, name) => vote.carrier === 'passkey' && vote.person === name && !vote.carrierLost },
};

export function revoke(model, subject, name) {
  const { owns, cast } = SUBJECTS[subject];
  for (const approval of model.approvals.filter(columnOf)) {
    const others = approval.votes.filter((vote) => !cast?.(vote, name));
    if (owns?.(approval, name)) end(approval);
    else if (approval.stage === 'pending') approval.votes = others;
    else if (others.length < approval.votes.length) end(approval);
  }
}
