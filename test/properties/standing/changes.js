// What each row of the table is about. What then becomes of an approval is the table's to say, and is not here.
//
// `touches(approval, now)` or `drops(vote, approval, now)` says what rests on the row's ground, where `now` has the
// records as they are, and as `act` a step that leaves no trace in them. `ways` are the steps that make the change.
// Its events give the `reason`, and the id of the changed record in the field that it `blames`.

const set = (name, fields) => ['set', name, fields];
const leaves = (name, ...more) => ['disabled', 'deleted', ...more].map((state) => set(name, { state }));
const isOff = (record) => record.state !== 'enabled';

export const policyOf = ({ policy }, now) => (isOff(now[policy]) ? undefined : now[policy]);

export function seatsOf(approval, now) {
  const policy = policyOf(approval, now);
  return policy?.effect === 'require_approval'
    ? { group: policy.approver_group, quorum: policy.quorum }
    : { quorum: 0 };
}

export const demandsPasskey = (approval, now) =>
  [now[approval.asker], now[approval.resource], policyOf(approval, now)].some((one) => one?.require_passkey);

export const rulesOut = (person, approval, now) =>
  person === approval.requester && Boolean(policyOf(approval, now)?.exclude_requester);

export const appServes = (person, now) =>
  now.app.groups.length === 0 || now.app.groups.some((group) => now[person].groups.includes(group));

export const CHANGES = {
  'The client or the user is disabled or deleted': {
    touches: ({ asker, user }, now) => user && (isOff(now[asker]) || isOff(now[user])),
    reason: /the (client|user) was (disabled|deleted)/,
    ways: [...leaves('shop'), ...leaves('owen')],
  },
  "The agent's API key is disabled or deleted": {
    touches: ({ kind }, now) => kind === 'agent' && isOff(now.agent),
    reason: /its API key was/,
    ways: leaves('agent', 'expired', 'unscoped'),
  },
  'Another approver is disabled or deleted': {
    drops: ({ person }, { user }, now) => person !== user && isOff(now[person]),
    reason: /an approver was disabled or deleted/,
    blames: 'approver',
    ways: leaves('ann'),
  },
  'An approver leaves the group': {
    drops: ({ person }, { user, group }, now) => person !== user && !now[person].groups.includes(group),
    reason: /has left the group/,
    blames: 'approver',
    ways: [set('ann', { groups: ['audit'] })],
  },
  "An approver's passkey is removed": {
    drops: ({ person, carrier }, _, now) => carrier === 'passkey' && !now[person].passkey,
    reason: /passkey was removed/,
    blames: 'approver',
    carrier: 'passkey',
    ways: [set('ann', { passkey: false }), set('owen', { passkey: false })],
  },
  "An authenticator's key is disabled or deleted": {
    drops: ({ carrier }, _, now) => carrier === 'app' && isOff(now.app),
    reason: /authenticator was disabled or deleted/,
    blames: 'api_key_id',
    ways: leaves('app', 'expired', 'unscoped'),
  },
  "An authenticator's key is limited to other groups": {
    drops: ({ person, carrier }, _, now) => carrier === 'app' && !appServes(person, now),
    reason: /may no longer decide for them/,
    blames: 'api_key_id',
    ways: [set('app', { groups: ['audit'] }), set('app', { groups: ['ops'] })],
  },
  'The user loses a permission that it needs': {
    touches: ({ restricted, user }, now) => restricted && !now[user].permissions.includes('pay'),
    // "A lost permission stops the tokens that hold its scope. A refresh that asks for less still works."
    spares: ['refreshForLess', 'userinfo'],
    reason: /permission for the scope pay/,
    ways: [set('owen', { permissions: [] })],
  },
  'A policy now denies it': {
    touches: (approval, now) => policyOf(approval, now)?.effect === 'deny',
    reason: /a policy now denies it/,
    blames: 'policy_id',
    ways: [
      set('jointPolicy', { effect: 'deny' }),
      set('agentPolicy', { effect: 'deny' }),
      set('soloPolicy', { state: 'enabled', effect: 'deny' }),
    ],
  },
  'A client, a resource or a policy now demands a passkey': {
    drops: ({ carrier }, approval, now) => carrier === 'app' && demandsPasskey(approval, now),
    reason: /a passkey is now demanded/,
    ways: ['shop', 'api', 'vault', 'jointPolicy', 'agentPolicy'].map((name) =>
      set(name, { require_passkey: true }),
    ),
  },
  'A policy now needs more of the same group': {
    touches(approval, now) {
      const { group, quorum } = seatsOf(approval, now);
      const given = approval.votes.filter(({ person }) => person !== approval.user).length;
      const isShort = approval.stage === 'pending' || given < quorum;
      return group === approval.group && quorum > approval.quorum && isShort;
    },
    reason: /needs more approvals/,
    blames: 'policy_id',
    ways: [set('jointPolicy', { quorum: 2 }), set('agentPolicy', { quorum: 3 })],
  },
  'A policy now needs another group': {
    touches: (approval, now) => ![undefined, approval.group].includes(seatsOf(approval, now).group),
    reason: /approvers who were not asked/,
    blames: 'policy_id',
    ways: [
      set('jointPolicy', { approver_group: 'audit' }),
      set('agentPolicy', { approver_group: 'audit' }),
      set('soloPolicy', { state: 'enabled' }),
    ],
  },
  'A policy now rules the requester out': {
    drops: ({ person }, approval, now) => rulesOut(person, approval, now),
    reason: /cannot approve its request/,
    ways: [set('agentPolicy', { exclude_requester: true })],
  },
  "No policy matches an agent's action any more": {
    touches: (approval, now) => approval.kind === 'agent' && !policyOf(approval, now),
    reason: /no policy matches/,
    ways: leaves('agentPolicy'),
  },
  'A policy is loosened': {
    touches: (approval, now) =>
      seatsOf(approval, now).quorum < approval.quorum && !deniesOrLacks(approval, now),
    ways: [set('jointPolicy', { state: 'disabled' }), set('agentPolicy', { quorum: 1 })],
  },
  'A key or a secret is rotated, or a passkey is added': {
    touches: ({ asker, votes }, { act: [verb, name] = [] }) =>
      ['rotate', 'addPasskey'].includes(verb) &&
      (name === asker || votes.some(({ person, carrier }) => [person, carrier].includes(name))),
    ways: [
      ['rotate', 'shop'],
      ['rotate', 'agent'],
      ['rotate', 'app'],
      ['addPasskey', 'owen'],
    ],
  },
  "The user revokes the client's access": {
    // "Revoking a client's access denies a pending request only if the user has already approved it."
    touches: ({ asker, user, votes }, { act: [verb, name, client] = [] }) =>
      verb === 'revokeAccess' &&
      name === user &&
      client === asker &&
      votes.some(({ person }) => person === user),
    reason: /revoked the access/,
    ways: [['revokeAccess', 'owen', 'shop']],
  },
};

function deniesOrLacks(approval, now) {
  const policy = policyOf(approval, now);
  return policy ? policy.effect === 'deny' : approval.kind === 'agent';
}
