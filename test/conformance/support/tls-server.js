import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';

import { send, unique } from '../../support/callers.js';
import { trust } from '../../support/receiver.js';
import { serverFor } from '../../support/server.js';
import { removeFolder, scratchFolder } from '../../support/stores.js';
import { certify } from './certificates.js';

/** Writes a server's certificate and its clients' authority to the folder, and gives the settings that name them. */
export async function tlsSettingsIn(folder, own, authority) {
  const file = async (name, pem) => {
    await writeFile(join(folder, name), pem);
    return join(folder, name);
  };
  return {
    COUNTERSIGN_TLS_CERT: await file('cert.pem', own.cert),
    COUNTERSIGN_TLS_KEY: await file('key.pem', own.key),
    COUNTERSIGN_CLIENT_CA: await file('ca.pem', authority.cert),
  };
}

/**
 * One https server for a test file, with the `authority` that it trusts for clients. It declares hooks, so the file
 * must await nothing after it.
 */
export async function tlsServerFor(test) {
  const authority = await certify('Test CA', { usage: 'authority' });
  // RSA, so that the ciphers without forward secrecy could be agreed on if the server allowed them. Its name is its
  // own, since a process cannot trust two certificates of one name.
  const own = await certify(unique('server'), { keyType: 'rsa', altNames: { dns: 'localhost' } });
  trust(own.cert);

  const folder = await scratchFolder();
  const settings = { ...(await tlsSettingsIn(folder, own, authority)), COUNTERSIGN_POLL_INTERVAL: 1 };

  const server = Object.assign(serverFor(test, settings), { authority });
  server.discover = async () => (await send(server.url('/.well-known/openid-configuration'))).body;
  test.after.always(() => removeFolder(folder));
  return server;
}
