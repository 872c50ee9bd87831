import { certify } from '../conformance/support/certificates.js';
import { tlsSettingsIn } from '../conformance/support/tls-server.js';
import { trust } from '../support/receiver.js';
import { run } from '../support/server.js';
import { provision, removeFolder, scratchFolder } from '../support/stores.js';

/** A server with TLS and mutual TLS on stores of its own. Its other settings are the defaults, but for the log's. */
export async function startCountersign(defer) {
  const authority = await certify('Test CA', { usage: 'authority', keyType: 'rsa' });
  // The cipher suites that FAPI lists for TLS 1.2 need an RSA key.
  const certificate = await certify('Countersign', { keyType: 'rsa', altNames: { dns: 'localhost' } });
  trust(certificate.cert);

  const folder = await scratchFolder();
  defer(() => removeFolder(folder));

  const stores = await provision();
  defer(stores.discard);
  const server = await run({
    ...stores.settings,
    ...(await tlsSettingsIn(folder, certificate, authority)),
    COUNTERSIGN_PROMPTS_PER_MINUTE: undefined,
  });
  defer(server.close);
  return { ...server, authority, certificate: certificate.cert };
}
