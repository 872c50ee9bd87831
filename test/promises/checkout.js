import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

import { callersOf } from '../support/callers.js';

export const ISSUER = 'https://id.example.com';

/** A checkout of any version, with its node_modules. It is run from source, so it needs no build. */
export function checkoutAt(folder) {
  const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const checkout = {
    manifest,
    pathOf: (...parts) => join(resolve(folder), ...parts),
    sourceOf: (built) => built.replace(/^(\.\/)?dist\//, '').replace(/(\.d\.ts|\.js)$/, '.ts'),
    load: (path) => import(pathToFileURL(checkout.pathOf(path))),
    loadEntry: (entry) => checkout.load(checkout.sourceOf(manifest.exports[entry].default)),

    /** Its server in this process, with callers. Outbound calls may reach the receivers on loopback. */
    async start(settings) {
      const { startServer } = await checkout.loadEntry('.');
      const log = [];
      const running = await startServer(
        { PORT: 0, COUNTERSIGN_ISSUER: ISSUER, COUNTERSIGN_OUTBOUND_ALLOW: '127.0.0.1', ...settings },
        { logTo: { write: (line) => log.push(line) } },
      );
      return {
        ...running,
        ...callersOf(`http://127.0.0.1:${running.port}`, running.adminToken),
        running,
        log,
      };
    },
  };
  return checkout;
}
