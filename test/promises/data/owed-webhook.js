import { agentOn } from '../../support/agents.js';
import { receiverFor } from '../../support/receiver.js';
import { until } from '../../support/until.js';

const UNAVAILABLE = 503;

/** Leaves a webhook in the queue, waiting for its next attempt. */
export async function oweWebhook(t, server) {
  const receiver = await receiverFor(t, () => UNAVAILABLE);
  const agent = await agentOn(server);
  const { id } = await agent.open({ callback: { webhookUrl: receiver.url } });
  await agent.vote({ id }, agent.members[0]);
  const owed = { key: agent.apiKey.key, id };
  await until(async () => (await attemptsAt(server, owed)).length > 0);
  return owed;
}

async function attemptsAt(server, { key, id }) {
  return (await server.json(key, 'GET', `/v1/approval-requests/${id}/deliveries`)).body.deliveries;
}

/** This server may not call loopback, so its attempt ends without a connection, and without a status. */
export async function checkOwedWebhook(t, server, owed) {
  const isNew = ({ status }) => status !== UNAVAILABLE;
  const attempts = await until(async () => {
    const all = await attemptsAt(server, owed);
    return all.some(isNew) && all;
  });
  t.is(attempts.find(isNew).eventId, attempts.find((attempt) => !isNew(attempt)).eventId);
}
