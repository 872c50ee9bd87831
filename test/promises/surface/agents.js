import { agentOn } from '../../support/agents.js';
import { receiverFor } from '../../support/receiver.js';
import { RISKS } from './flag-samples.js';
import { callTo, httpFacts, notificationFacts, shapeFacts } from './observed.js';

export async function* agentFacts({ t, checkout, server }) {
  const { agentClient, verifyWebhook } = await checkout.loadEntry('./agent');
  const agent = await agentOn(server);
  const receiver = await receiverFor(t);
  for (const [index, decision] of ['approve', 'deny'].entries()) {
    await agent.vote(
      await agent.open({ callback: { webhookUrl: receiver.url } }),
      agent.members[0],
      decision,
    );
    const call = await callTo(receiver, index);
    yield* notificationFacts(`to an agent, ${decision}`, call);
    yield* shapeFacts(
      'export verifyWebhook()',
      'result.id',
      verifyWebhook(agent.apiKey.webhook_secret, call.body, call.headers).id,
    );
  }

  const once = { 'idempotency-key': 'release-142' };
  const { token } = await agent.capability();
  const calls = {
    'an idempotency key': () => agent.ask({}, once),
    'the same idempotency key': () => agent.ask({}, once),
    'the same idempotency key with another body': () => agent.ask({ riskLevel: 'low' }, once),
    ...Object.fromEntries(
      RISKS.map((riskLevel) => [`the risk ${riskLevel}`, () => agent.ask({ riskLevel })]),
    ),
    'a faulty body': () => agent.ask({ action: 7 }),
    'no policy': () => agent.ask({ action: 'unknown' }),
    'a denying policy': async () => (await agentOn(server, { policy: { effect: 'deny' } })).ask(),
    'an unknown request': () => agent.call('GET', '/approval-requests/unknown'),
    'an unknown key': () => server.json('unknown', 'GET', '/v1/approval-requests/unknown'),
    'a key for another API': () => server.json(agent.apiKey.key, 'GET', '/admin/api/users'),
    'using a capability for another action': () => agent.use(token, { params: {} }),
    'using a capability': () => agent.use(token),
    'using a capability again': () => agent.use(token),
  };
  for (const [what, call] of Object.entries(calls)) {
    const answer = await call();
    // OpenAPI has the fields of those that succeed.
    yield* httpFacts(`agent, ${what}`, answer.status < 300 ? { ...answer, body: undefined } : answer);
  }

  const client = agentClient({ url: server.url(''), apiKey: agent.apiKey.key });
  const place = 'export agentClient()';
  yield* shapeFacts(place, 'result', client);
  const { request } = await client.ask(agent.action, { idempotencyKey: 'release-143' });
  yield* shapeFacts(place, 'read().status', (await client.read(request.id, { wait: 0 })).status);
  await agent.vote(request, agent.members[0]);
  yield* shapeFacts(place, 'outcome().status', (await client.outcome(request.id)).status);
  const capability = await client.exchange({ approvalRequestId: request.id });
  yield* shapeFacts(place, 'exchange()', capability);
  await client.verify(capability.capabilityToken, agent.action);
  await client.use(capability.capabilityToken, agent.action);
  const refusal = await client.use(capability.capabilityToken, agent.action).catch((error) => error);
  yield* shapeFacts(place, 'thrown', { ...refusal }, ['name']);
  yield* shapeFacts(place, 'cancel().status', (await client.cancel((await agent.open()).id)).status);
}

export async function* authenticatorFacts({ t, server }) {
  const receiver = await receiverFor(t);
  const key = await server.newKey({ webhook_url: receiver.url });
  const request = await server.open(await server.parties(), {
    binding_message: 'Pay 42 EUR',
    acr_values: 'urn:example:acr:app tenant:north',
    callInitiator: 'RP',
    max_age: 60,
    request_context: '{"till":1}',
  });
  const call = await callTo(receiver);
  yield* notificationFacts('to an authenticator', call, [
    'type',
    'binding_message',
    'acr_values',
    'tenant',
    'callInitiator',
    'max_age',
  ]);
  await server.admin('DELETE', `/api-keys/${key.id}`);
  await request.deny();
  yield* httpFacts('authenticator, a second decision', await request.decide('approve'));
}
