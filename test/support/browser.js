import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

import { chromium } from 'playwright-core';

import { findChromium, findLightestChromium } from './chromium.js';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

export const PHONE = { width: 390, height: 844 };
export const DESKTOP = { width: 1280, height: 800 };

export const LAUNCH = {
  executablePath: findChromium(),
  args: [
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
    '--disable-quic',
    '--disable-gpu',
  ],
};

/** A page whose device has a virtual authenticator. `faults` collects script errors and policy violations. */
export async function deviceIn(context, authenticator = {}) {
  const page = await context.newPage();
  const faults = [];
  page.on('pageerror', ({ message }) => faults.push(message));
  page.on('console', (line) => /Content Security Policy/.test(line.text()) && faults.push(line.text()));

  const cdp = await context.newCDPSession(page);
  await cdp.send('WebAuthn.enable');
  async function plugIn(options) {
    const usual = {
      protocol: 'ctap2',
      transport: 'internal',
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
    };
    return cdp.send('WebAuthn.addVirtualAuthenticator', { options: { ...usual, ...options } });
  }

  const button = (name) => page.getByRole('button', { name, exact: true });
  async function press(name) {
    // A button can be seen before the script that handles it has run.
    await button(name).waitFor();
    await page.waitForLoadState();
    await button(name).click();
  }

  return {
    page,
    cdp,
    faults,
    plugIn,
    button,
    builtIn: await plugIn(authenticator),
    press,
    sees: (text) => page.getByText(text).first().waitFor(),

    async enroll(url) {
      await page.goto(url);
      await press('Create passkey');
      await page.getByRole('heading', { name: 'Inbox' }).waitFor();
    },

    /** The serious and critical findings of axe-core on the page as it is, by all its rules or `only` these. */
    async accessibilityFaults(only) {
      if (await page.evaluate(() => !globalThis.axe)) await page.evaluate(`{ ${AXE} }`);
      const options = { resultTypes: ['violations'], ...(only && { runOnly: only }) };
      const violations = await page.evaluate(
        async (given) => (await globalThis.axe.run(given)).violations,
        options,
      );
      return violations
        .filter(({ impact }) => ['serious', 'critical'].includes(impact))
        .map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
    },
  };
}

/** One Chromium for a test file. Gives a function that opens a new device in it for one test. */
export function devicesFor(test) {
  let browser;
  test.before(
    async () => (browser = await chromium.launch({ ...LAUNCH, executablePath: findLightestChromium() })),
  );
  test.after.always(() => browser?.close());
  return async (t, { authenticator, ...options } = {}) => {
    const context = await browser.newContext({ viewport: PHONE, ...options });
    t.teardown(() => context.close());
    return deviceIn(context, authenticator);
  };
}
