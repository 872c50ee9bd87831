import { join } from 'node:path';

import { DESKTOP, PHONE } from './browser.js';

// With TEST_PICTURES set to a folder, each page is also saved there at both sizes, light and dark.
const { TEST_PICTURES } = process.env;

const COLOUR_RULES = ['color-contrast', 'link-in-text-block'];

export const SHARP = { deviceScaleFactor: TEST_PICTURES ? 2 : 1 };

/** The device, with checks that its page has no serious accessibility fault and fits a small phone. */
export function inspecting(t, server, device) {
  const { page, accessibilityFaults } = device;

  async function inspect(name) {
    for (const colorScheme of ['light', 'dark']) {
      await page.emulateMedia({ colorScheme });
      // Dark pages differ only in their colours.
      t.deepEqual(
        await accessibilityFaults(colorScheme === 'dark' ? COLOUR_RULES : undefined),
        [],
        `${name}, ${colorScheme}`,
      );
      for (const [size, viewport] of TEST_PICTURES
        ? Object.entries({ desktop: DESKTOP, phone: PHONE })
        : []) {
        await page.setViewportSize(viewport);
        await page.screenshot({
          path: join(TEST_PICTURES, `${name}-${size}-${colorScheme}.png`),
          fullPage: true,
        });
      }
    }
    await page.setViewportSize({ width: 320, height: 600 });
    t.is(await page.evaluate(() => globalThis.document.documentElement.scrollWidth), 320, name);
  }

  async function visit(name, path) {
    await page.goto(path.startsWith('/') ? server.url(path) : path);
    await inspect(name);
  }

  return { ...device, inspect, visit };
}
