import test from 'ava';

import { agentOn } from '../../support/agents.js';
import { change } from '../../support/co-approval.js';
import { serverFor } from '../../support/server.js';
import { times, until } from '../../support/until.js';

const server = serverFor(test);

const medians = async () =>
  (await server.admin('GET', '/statistics')).body.days.flatMap(({ median_seconds }) => median_seconds ?? []);

async function metric(name) {
  const { text } = await server.json(server.adminToken, 'GET', '/metrics');
  const line = text.split('\n').find((one) => one.startsWith(`countersign_${name} `));
  return Number(line?.split(' ')[1] ?? 0);
}

test('what no person decided is not in the time to a decision, in the statistics or the metrics', async (t) => {
  const agent = await agentOn(server, { policy: { quorum: 2 }, members: 2 });
  const [halfApproved] = await times(3, () => agent.open());
  await agent.vote(halfApproved, agent.members[0]);
  await change(server, `/policies/${agent.policy.id}`, { effect: 'deny' });
  await (await agentOn(server, { policy: { effect: 'allow' } })).open();
  const revoked = await server.open(await server.parties());
  await server.admin('POST', '/revocations', { request: revoked.id });
  const guessed = await server.open(await server.parties({ number_matching: true }));
  await times(3, () => guessed.decide('approve', { number_matching_code: '0000' }));

  await until(async () => (await metric('requests_total{event="denied"}')) === 5);
  t.deepEqual(await medians(), []);
  for (const outcome of ['approved', 'denied'])
    t.is(await metric(`decision_seconds_count{outcome="${outcome}"}`), 0);

  await (await server.open(await server.parties())).deny();
  const seconds = await until(() => metric('decision_seconds_sum{outcome="denied"}'));
  t.deepEqual(await medians(), [seconds]);
});
