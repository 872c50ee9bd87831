import { setTimeout as sleep } from 'node:timers/promises';

import { SEEN_EVERYWHERE_MS } from '../../provider/registry/catalog/cache.ts';
import { adminFor } from './admin.js';
import { openAction } from './agent-flows.js';
import { openCiba } from './ciba-flows.js';

// Each of these flows makes its own people and its own policy, which matches no other flow's request. Two of its three
// people approve, and the third is in reserve.

function agentAsker(flow, people) {
  const { name, cast, dice } = flow;
  const action = { action: `${name}.release` };
  return {
    matching: action,
    members: people,
    quorum: 2,
    async open() {
      const { apiKey } = dice.shuffled(cast.agents)[0];
      const request = await openAction(flow, { apiKey, action, members: people.map((id) => ({ id })) });
      let token;
      return {
        ...request,
        redeem: async () => (token ??= await request.exchange(2)),
        use: () => request.use(token),
      };
    },
  };
}

function cibaAsker(flow, [coApprover, user, reserve]) {
  const { name: scope } = flow.cast.guardedScope;
  const members = [coApprover, reserve];
  return {
    matching: { scope, condition: `user.id == "${user}"` },
    members,
    quorum: 1,
    async open() {
      const request = await openCiba(
        { ...flow, user: { id: user } },
        { scope: `openid offline_access ${scope}`, ping: flow.dice.chance(0.3), coApprovers: members },
      );
      let tokens;
      return {
        ...request,
        redeem: async () => (tokens ??= await request.poll()),
        async use() {
          await request.use(tokens);
          if (tokens) tokens = (await request.refresh(1, tokens.body)) ?? tokens;
        },
      };
    },
  };
}

const WITHDRAWALS = {
  'approver disabled': ({ admin, approver: user }) => ({
    user,
    make: () => admin.disableUser(user),
    undo: () => admin.enableUser(user),
  }),
  'deny policy added': ({ admin, name, matching }) => ({
    make: () => admin.newPolicy({ name: `${name} denial`, ...matching, effect: 'deny', priority: 1 }),
    undo: () => admin.deletePolicy(`${name} denial`),
  }),
  'policy disabled': ({ admin, name }) => ({
    make: () => admin.changePolicy(name, { disabled: true }),
    undo: () => admin.changePolicy(name, { disabled: false }),
  }),
  'approver revoked': ({ admin, approver: user }) => ({ user, make: () => admin.revoke({ user }) }),
  'request revoked': ({ admin, request: { id, label } }) => ({
    label,
    make: () => admin.revoke({ request: id }),
  }),
};

const KINDS = {
  'approver disabled': 3,
  'deny policy added': 3,
  'policy disabled': 1,
  'approver revoked': 1,
  'request revoked': 1,
};

/** How many of the four steps come first, and whether the others wait for the withdrawal's answer. */
const MOMENTS = {
  'between the votes': { weight: 2, after: 1 },
  'racing the last vote': { weight: 2, after: 1, racing: true },
  'before the redemption': { weight: 2, after: 2 },
  'racing the redemption': { weight: 1, after: 2, racing: true },
  'before the use': { weight: 2, after: 3 },
  'racing the use': { weight: 1, after: 3, racing: true },
};
const WHEN = Object.fromEntries(Object.entries(MOMENTS).map(([moment, { weight }]) => [moment, weight]));

/** When it is undone at once, no call has met it, so only the review can have ended anything. */
const UNDOINGS = { never: 1, 'at once': 2, 'after the calls': 1 };

async function inTurn(steps) {
  for (const step of steps) await step();
}

const withdrawalFlow = (askerFor) => async (flow) => {
  const { name, caller, dice } = flow;
  const admin = adminFor(flow);
  const people = ['ann', 'bob', 'cy'].map((person) => `${name.toLowerCase()}-${person}`);
  const [approver, other, reserve] = people;
  const { matching, members, quorum, open } = askerFor(flow, people);

  await admin.newPolicy({ name, ...matching, approver_group: name, quorum });
  // An ask is judged by the instance's own copy of the policies.
  await Promise.all([
    sleep(SEEN_EVERYWHERE_MS),
    ...people.map((id) => admin.newUser(id, members.includes(id) ? [name] : [])),
  ]);
  const request = await open();

  const vote = (user) => () => caller.decide(request.label, request.id, user, 'approve');
  const collecting = [request.redeem, request.use];
  const steps = [...(dice.chance(0.7) ? [approver, other] : [other, approver]).map(vote), ...collecting];
  const [kind, moment, undoing] = [KINDS, WHEN, UNDOINGS].map(dice.weighted);
  const { after, racing } = MOMENTS[moment];
  const change = WITHDRAWALS[kind]({ admin, name, matching, approver, request });

  await inTurn(steps.slice(0, after));
  const [undo] = await Promise.all([
    admin.withdraw({ kind, moment, ...change }),
    racing && sleep(dice.between(0, 60)).then(() => inTurn(steps.slice(after))),
  ]);
  if (undoing === 'at once') await undo();
  await inTurn(racing ? collecting : steps.slice(after));
  if (undoing === 'after the calls') await inTurn([undo, ...collecting]);
  // A new vote makes up for one that was dropped, and for nothing else.
  await inTurn([vote(dice.chance(0.5) ? approver : reserve), ...collecting]);

  // Only flows under way have policies. For an agent, this is one more withdrawal.
  if (kind === 'deny policy added') await undo();
  await admin.withdraw({ kind: 'policy deleted', make: () => admin.deletePolicy(name) });
};

export const WITHDRAWAL_FLOWS = {
  'agent withdrawal': withdrawalFlow(agentAsker),
  'CIBA withdrawal': withdrawalFlow(cibaAsker),
};
