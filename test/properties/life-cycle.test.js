import assert from 'node:assert/strict';

import test from 'ava';
import fc from 'fast-check';

import { agentOn } from '../support/agents.js';
import { send } from '../support/callers.js';
import { storesFor } from '../support/server.js';
import { onPostgres } from '../support/stores.js';
import { times } from '../support/until.js';
import { KINDS, lifeCycleModel, PEOPLE } from './life-cycle-model.js';
import { forAll } from './runs.js';

const [BRIEF, WAIT, LONG] = [900, 1000, 72 * 3600];

/** Expiry goes by the database's clock. The embedded one reads ours; on a server, the deadlines move instead. */
function waiter(t, { DATABASE_URL }) {
  if (DATABASE_URL) {
    const earlier = (column) => `${column} = ${column} - interval '${WAIT} s'`;
    const statements = `update users set ${earlier('created_at')}; update requests set ${earlier('expires_at')};
      update capabilities set ${earlier('expires_at')}, ${earlier('exchange_expires_at')}`;
    return () => onPostgres(DATABASE_URL, statements);
  }
  const { now } = Date;
  let ahead = 0;
  Date.now = () => now() + ahead;
  t.teardown(() => (Date.now = now));
  return () => (ahead += WAIT * 1000);
}

/** The same answer has several names: by its API, by how fast one polls, and by how often one has failed. */
const SYNONYMS = {
  invalid_client: 'unauthenticated',
  too_many_requests: 'unauthenticated',
  slow_down: 'authorization_pending',
};

function answerIn({ status, body }) {
  const code = status < 300 ? 'ok' : (body.code ?? body.error);
  return SYNONYMS[code] ?? code;
}

/** The model's steps, over HTTP. */
async function siteFor(t) {
  const { settings, start } = await storesFor(t);
  const wait = waiter(t, settings);
  const server = await start({
    COUNTERSIGN_PROMPTS_PER_MINUTE: 1_000_000,
    COUNTERSIGN_ACCESS_TOKEN_LIFETIME: 86_400,
    COUNTERSIGN_LOG_LEVEL: 'error',
  });
  const agent = await agentOn(server, { members: 3, policy: { quorum: KINDS.agent.quorum } });
  const { name: joint } = await server.newScope();
  await server.admin('POST', '/policies', { scope: joint, approver_group: agent.group });
  const users = [...agent.members, await server.newUser()];
  const people = Object.fromEntries(PEOPLE.map((person, at) => [person, users[at]]));
  const client = await server.newClient({ max_request_lifetime: LONG });
  const pathOf = (party) =>
    ({ client: `/clients/${client.client_id}`, key: `/api-keys/${agent.apiKey.id}` })[party] ??
    `/users/${people[party].id}`;

  return {
    wait,
    async ask(kind, brief) {
      const seconds = brief ? BRIEF : LONG;
      if (kind === 'agent') {
        const answer = await agent.ask({ expiresInSeconds: seconds });
        return { answer, id: answer.body.request?.id };
      }
      const scope = kind === 'joint' ? `openid ${joint}` : 'openid';
      const answer = await server.ask(client, {
        scope,
        login_hint: people.owner.id,
        requested_expiry: seconds,
      });
      const { items } = (await server.admin('GET', '/audit-events?type=request.created&order=newest&limit=1'))
        .body;
      return { answer, id: items[0]?.request_id, authReqId: answer.body.auth_req_id };
    },
    vote: (request, person, decision) => agent.vote(request, people[person], decision),
    cancel: ({ id }) => agent.call('POST', `/approval-requests/${id}/cancel`),
    redeem: ({ id, authReqId }) =>
      authReqId ? server.poll(client, authReqId) : agent.exchange({ approvalRequestId: id }),
    use: ({ authReqId, given }) =>
      authReqId
        ? server.userinfo(given.access_token)
        : send(server.url('/v1/capabilities/use'), {
            method: 'POST',
            headers: { 'content-type': 'application/json' },
            body: JSON.stringify({ token: given.capabilityToken, ...agent.action }),
          }),
    setDisabled: async (party, disabled) =>
      assert.equal((await server.admin('PATCH', pathOf(party), { disabled })).status, 200),
    read: async ({ id }) => (await server.admin('GET', `/requests/${id}`)).body,
    inbox: async (person) => (await server.pending(people[person])).map(({ id }) => id),
  };
}

const kind = fc.constantFrom(...Object.keys(KINDS));
const person = fc.constantFrom(...PEOPLE);
const party = fc.constantFrom('client', 'key', 'owner', 'ann');
/** Counted back from the newest request. */
const which = fc.constantFrom(0, 0, 0, 1, 2);
const step = (weight, name, ...rest) => ({ weight, arbitrary: fc.tuple(fc.constant(name), ...rest) });

const steps = fc.array(
  fc.oneof(
    step(3, 'ask', kind, fc.boolean()),
    step(4, 'vote', which, person, fc.constantFrom('approve', 'approve', 'deny')),
    step(3, 'approveInTurn', which, fc.shuffledSubarray(PEOPLE, { minLength: 3 })),
    step(5, 'redeem', which),
    step(3, 'use', which),
    step(1, 'cancel', which),
    step(1, 'wait'),
    step(1, 'toggle', party),
    step(1, 'toggleTwice', party),
  ),
  { maxLength: 24, size: 'max' },
);

/** Whole lives, so that no seed leaves these out: each is interrupted before and after its redemption. */
const EXAMPLES = Object.entries(KINDS).flatMap(([name, { asker }]) =>
  [['wait'], ['toggleTwice', asker]].map((interruption) => [
    name,
    [
      ...[
        ['approveInTurn', 0, PEOPLE],
        ['redeem', 0],
        ['ask', name, true],
        ['approveInTurn', 0, PEOPLE],
      ],
      ...[['ask', name, true], interruption, ['use', 2], ['redeem', 1], ['redeem', 0]],
    ],
  ]),
);

/** Takes each step on both, and compares the answers. */
function inStep(site, model) {
  const actual = new Map();
  const pick = (back) => model.requests.at(-1 - (back % model.requests.length));

  /** Twice at once, which has to come out as twice in a row. */
  async function twice(verb, request) {
    const answers = await times(2, () => site[verb](actual.get(request)));
    const expected = [model[verb](request), model[verb](request)];
    assert.deepEqual(answers.map(answerIn).sort(), expected.sort(), verb);
    return answers.find(({ status }) => status === 200);
  }

  const both = {
    async ask(name, brief) {
      const { answer, ...ids } = await site.ask(name, brief);
      const expected = model.ask(name, brief);
      assert.equal(answerIn(answer), expected, 'ask');
      if (expected === 'ok') actual.set(pick(0), ids);
    },
    async vote(back, voter, decision) {
      const answer = await site.vote(actual.get(pick(back)), voter, decision);
      assert.equal(answer.body.code ?? answer.body.status, model.vote(pick(back), voter, decision), 'vote');
    },
    async approveInTurn(back, voters) {
      for (const voter of voters) await both.vote(back, voter, 'approve');
    },
    async redeem(back) {
      const won = await twice('redeem', pick(back));
      if (won) actual.get(pick(back)).given = won.body;
    },
    use: (back) => pick(back).state === 'redeemed' && twice('use', pick(back)),
    cancel: (back) => pick(back).asker === 'key' && twice('cancel', pick(back)),
    async wait() {
      await site.wait();
      model.wait();
    },
    async toggle(name) {
      await site.setDisabled(name, !model.disabled.has(name));
      model.toggle(name);
    },
    toggleTwice: (name) => both.toggle(name).then(() => both.toggle(name)),

    async compareRecords() {
      for (const [request, ids] of actual) {
        const { state, timeline } = await site.read(ids);
        assert.equal(state, request.state, 'state');
        // The event of an expiry waits for the sweeper.
        const told = timeline.map(({ type }) => /^request\.(?!expired)(.*)/.exec(type)?.[1]).filter(Boolean);
        const since = { pending: [], expired: [], redeemed: ['approved', 'redeemed'] }[state] ?? [state];
        assert.deepEqual(told, ['created', ...since], 'events');
      }
      for (const name of PEOPLE) {
        const inbox = await site.inbox(name);
        for (const [request, { id }] of actual)
          assert.equal(inbox.includes(id), model.waitsFor(request, name), `inbox of ${name}`);
      }
    },
  };
  return both;
}

test('any steps in the life of CIBA and agent requests get the answers that the model gives', async (t) => {
  const site = await siteFor(t);
  await forAll(t, { runs: 25, examples: EXAMPLES }, fc.tuple(kind, steps), async ([first, later]) => {
    const model = lifeCycleModel();
    const both = inStep(site, model);
    try {
      for (const [name, ...rest] of [['ask', first, true], ...later]) await both[name](...rest);
      await both.compareRecords();
    } finally {
      for (const name of model.disabled) await site.setDisabled(name, false);
    }
  });
});
