import { agentOn } from '../support/agents.js';
import { pingClient } from '../support/receiver.js';
import { times } from '../support/until.js';

const PING_CLIENTS = 4;
export const AGENTS = 2;

/** Who takes part in the flows. */
export async function castFor(api, receivers, users) {
  const rotating = { rotate_refresh_tokens: true };
  return {
    pollClient: await api.newClient(rotating),
    pingClients: await times(PING_CLIENTS, () =>
      api.newClient({ ...rotating, ...pingClient(receivers.urlOf('ping')) }),
    ),
    agents: await times(AGENTS, () => agentOn(api, { policy: { quorum: 2 }, members: 3 })),
    authenticator: await api.newKey({ webhook_url: receivers.urlOf('webhook') }),
    admin: await api.newKey({ scopes: ['admin'] }),
    guardedScope: await api.newScope(),
    users: await times(users, () => api.newUser()),
  };
}
