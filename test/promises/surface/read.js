import { agentFacts, authenticatorFacts } from './agents.js';
import { apiTokenFacts, pingFacts, receiptFacts, tokenFacts } from './ciba.js';
import { commandCallFacts } from './command-calls.js';
import { commandFacts } from './commands.js';
import { defaultFacts } from './defaults.js';
import { discoveryFacts } from './discovery.js';
import { exportFacts } from './exports.js';
import { migrationFacts } from './migrations.js';
import { oauthErrorFacts } from './oauth-errors.js';
import { clientCredentialsFacts, codeFlowFacts, registrationFacts } from './oauth.js';
import { openApiFacts } from './openapi.js';
import { operationsFacts } from './operations.js';
import { watchRoutes } from './routes.js';
import { settingFacts } from './settings.js';

/** Discovery comes before anything is defined, and the metrics and the ledger after all the flows. */
const READERS = [
  discoveryFacts,
  openApiFacts,
  defaultFacts,
  tokenFacts,
  apiTokenFacts,
  pingFacts,
  receiptFacts,
  clientCredentialsFacts,
  codeFlowFacts,
  registrationFacts,
  oauthErrorFacts,
  agentFacts,
  authenticatorFacts,
  operationsFacts,
  commandFacts,
  commandCallFacts,
  settingFacts,
  exportFacts,
  migrationFacts,
];

/** The facts about a checkout. A reader that fails keeps what it had found, and the others still run. */
export async function readSurface(t, checkout, storeSettings) {
  const routeFacts = await watchRoutes(checkout);
  // With this header, discovery lists mutual TLS too.
  const server = await checkout.start({ ...storeSettings, COUNTERSIGN_CLIENT_CERT_HEADER: 'client-cert' });
  const [facts, failures] = [new Map(), []];
  for (const reader of [routeFacts, ...READERS]) {
    try {
      for await (const fact of reader({ t, checkout, server })) facts.set(fact.join('\n'), fact);
    } catch (cause) {
      failures.push(new Error(`${reader.name} stopped: ${cause.message}`, { cause }));
    }
  }
  await server.close();
  return { facts: [...facts.values()], failures };
}
