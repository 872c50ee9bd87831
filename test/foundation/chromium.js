import { hash, X509Certificate } from 'node:crypto';

import { chromium } from 'playwright-core';

import { LAUNCH } from '../support/browser.js';
import { findLightestChromium } from '../support/chromium.js';

const pinOf = (pem) =>
  hash('sha256', new X509Certificate(pem).publicKey.export({ type: 'spki', format: 'der' }), 'base64');

/** A browser that trusts these certificates and reaches only these hosts. The suite's pages link to CDNs. */
export async function startChromium(defer, { certificates, hosts }) {
  const executablePath = findLightestChromium();
  if (!executablePath) throw new Error('No Chromium found. Install one, or set TEST_CHROMIUM.');
  const browser = await chromium.launch({
    executablePath,
    args: [
      ...LAUNCH.args,
      '--no-proxy-server',
      `--host-resolver-rules=${['MAP * ~NOTFOUND', ...hosts.map((host) => `EXCLUDE ${host}`)].join(',')}`,
      // Merely ignoring errors would not do: a page with a certificate error gets no passkeys.
      `--ignore-certificate-errors-spki-list=${certificates.map(pinOf).join(',')}`,
    ],
    // The driver stops its modules first.
    handleSIGINT: false,
    handleSIGTERM: false,
  });
  defer(() => browser.close());
  return browser;
}
