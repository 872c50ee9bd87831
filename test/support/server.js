import { startServer } from '../../app/index.ts';

import { callersOf } from './callers.js';
import { provision } from './stores.js';

/** A server in this process, with its callers and the lines of its log. */
export async function run(settings) {
  const log = [];
  const server = await startServer(
    { PORT: 0, COUNTERSIGN_PROMPTS_PER_MINUTE: 1000, COUNTERSIGN_LOG_LEVEL: 'debug', ...settings },
    { logTo: { write: (line) => log.push(line) } },
  );
  const scheme = settings.COUNTERSIGN_TLS_CERT ? 'https' : 'http';
  const base = `${scheme}://localhost:${server.port}${new URL(server.issuer).pathname}`;
  return { ...server, ...callersOf(base, server.adminToken), log };
}

/**
 * One server on stores of its own for a whole test file. The object is filled in before the first test. `prepare`
 * gets the stores' settings before the server starts.
 */
export function serverFor(test, settings = {}, prepare = undefined) {
  const server = {};
  let stores;
  test.before(async () => {
    stores = await provision();
    await prepare?.(stores.settings);
    Object.assign(server, await run({ ...stores.settings, ...settings }));
  });
  test.after.always(async () => {
    await server.close?.();
    await stores?.discard();
  });
  return server;
}

/**
 * Stores for one test, and a way to start servers on them. All is cleared away when the test ends. Opening an
 * embedded store blocks the process, so a test that starts one beside tests with time limits must be serial.
 */
export async function storesFor(t, mode) {
  const { settings, discard } = await provision(mode);
  t.teardown(discard);
  return {
    settings,
    async start(more) {
      const server = await run({ ...settings, ...more });
      t.teardown(server.close);
      return server;
    },
  };
}
