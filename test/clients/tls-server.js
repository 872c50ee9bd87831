import assert from 'node:assert/strict';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';

import { trustedCertificate } from '../support/receiver.js';
import { run } from '../support/server.js';
import { provision, removeFolder, scratchFolder } from '../support/stores.js';
import { connections } from './loopback-only.js';

/**
 * As `serverFor`, with an issuer in Auth0's form: `https://localhost:PORT/`. That port has to be known before
 * the server starts, so a relay holds it. The file fails if anything in it tried to leave the machine.
 */
export function tlsServerFor(test) {
  const server = {};
  const relay = createServer((socket) =>
    pipeline(socket, connect(server.port, '127.0.0.1'), socket, () => {}),
  );
  let stores, folder;

  // Serial, so that the file's other hooks find the server running.
  test.serial.before(async () => {
    [stores, folder] = await Promise.all([provision(), scratchFolder()]);
    const { cert, key } = await trustedCertificate();
    const [certFile, keyFile] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
    await Promise.all([writeFile(certFile, cert), writeFile(keyFile, key)]);
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    const domain = `localhost:${relay.address().port}`;
    const running = await run({
      ...stores.settings,
      COUNTERSIGN_ISSUER: `https://${domain}/`,
      COUNTERSIGN_TLS_CERT: certFile,
      COUNTERSIGN_TLS_KEY: keyFile,
      COUNTERSIGN_POLL_INTERVAL: 1,
    });
    Object.assign(server, running, { domain, certFile });
  });

  test.after.always('nothing connected to anything but loopback', () => {
    assert(connections.ports.has(relay.address().port), "the watch saw the SDKs' connections");
    assert.deepEqual(connections.refused, []);
  });

  test.after.always(async () => {
    relay.close();
    await server.close?.();
    await stores?.discard();
    if (folder) await removeFolder(folder);
  });
  return server;
}
