import test from 'ava';

import { tlsServerFor } from '../clients/tls-server.js';
import { until } from '../support/until.js';
import { auth0Sdk, testApiAccess, testOutcomes } from './outcomes.js';

const server = tlsServerFor(test);
const blocking = auth0Sdk(server, 'python-ai', 'with_auth0_ai.py');
const graph = auth0Sdk(server, 'python-ai', 'with_langgraph.py');

const CODES = {
  denied: 'ASYNC_AUTHORIZATION_ACCESS_DENIED',
  // It judges expiry by its own clock. Only a poll that is on its way at that moment hears the server's answer.
  expired: ['ASYNC_AUTHORIZATION_REQUEST_EXPIRED', 'expired_token'],
};

testOutcomes(test, server, 'auth0-ai', blocking, { ...CODES, silent: true });
testApiAccess(test, server, 'auth0-ai', blocking, { silent: true });

testOutcomes(test, server, 'auth0-ai-langchain', graph, {
  ...CODES,
  expiring: [{ expiry: 1, keeping_store: true }],
});
testApiAccess(test, server, 'auth0-ai-langchain', graph);

test.serial('auth0-ai-langchain: with its default store, resuming after the expiry asks again', async (t) => {
  // On a busy machine the request can expire before the first poll, so that the graph never pauses.
  const user = await until(async () => {
    const { user, program } = await graph(t, { expiry: 2, pause: 2.1 });
    if (!(await program.said(Boolean)).waiting) return undefined;
    await program.said((line, index) => index === 1);
    return user;
  });
  t.true((await server.events({ type: 'request.created', user_id: user.id })).length > 1);
});
