import { AT_FIRST, KINDS } from './cast.js';
import { CHANGES, demandsPasskey, rulesOut, seatsOf } from './changes.js';
import { LIVE, PENDING, UNUSED, wordAt } from './table.js';

// What changes and revocations do to approvals, by docs/withdrawal.md. A model is plain data, so that a race can
// try each order on a copy. An approval's `stage` goes from pending by approved and redeemed to used, unless it
// meets a `fate`.

export const newModel = () => ({ now: structuredClone(AT_FIRST), approvals: [], events: [], cells: [] });

export function newApproval({ approvals }, kind) {
  return {
    kind,
    ...KINDS[kind],
    at: approvals.length,
    stage: 'pending',
    votes: [],
    stoppedBy: [],
    newcomers: [],
  };
}

export function columnOf({ stage, fate, once }) {
  if (fate || stage === 'used') return undefined;
  if (stage === 'pending') return PENDING;
  return stage === 'approved' || once ? UNUSED : LIVE;
}

function end(approval) {
  approval.fate = approval.stage === 'pending' ? 'denied' : 'ended';
}

/** The rows that bear on an approval now. It "rests on every vote that it got, even one to spare". */
function rowsFor(approval, now) {
  return Object.entries(CHANGES)
    .map(([row, { touches, drops }]) => ({
      row,
      whole: touches?.(approval, now),
      votes: approval.votes.filter((vote) => drops?.(vote, approval, now)),
    }))
    .filter(({ whole, votes }) => whole || votes.length > 0);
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
  const found = rowsFor(approval, now).map((one) => ({ ...one, word: wordAt(one.row, column) }));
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
  const isNew = verb === 'set' && model.now[name].state === 'deleted';
  if (verb === 'set') model.now[name] = { ...model.now[name], ...fields };
  for (const approval of model.approvals.filter(columnOf))
    review(model, approval, { ...model.now, act: step });

  // A user's requests go with them, and an asker's are kept. What is made anew is another, and gets nothing of theirs.
  const isDeleted = fields?.state === 'deleted';
  for (const approval of model.approvals) {
    approval.erased ||= isDeleted && approval.user === name;
    approval.askerIsGone ||= isDeleted && approval.asker === name;
    if (isNew) approval.newcomers.push(name);
    for (const vote of approval.votes) {
      const isVoter = vote.person === name;
      vote.carrierIsGone ||=
        vote.carrier === 'app'
          ? isDeleted && name === 'app'
          : isVoter && (isDeleted || fields?.passkey === false);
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
    cast: (vote, name) => vote.carrier === name && !vote.carrierIsGone,
  },
  passkey: {
    cast: (vote, name) => vote.carrier === 'passkey' && vote.person === name && !vote.carrierIsGone,
  },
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
