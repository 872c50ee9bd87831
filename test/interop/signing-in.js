import { devicesFor } from '../support/browser.js';
import { unique } from '../support/callers.js';
import { execute, folderFor, FROM_SOURCE } from '../support/processes.js';

// What the tests of relying parties share: a client made as an operator makes it, and a person in Chromium.

/** `flags` are those of `countersign clients create`. */
export async function createClient(t, server, { callback, signedOut }, flags) {
  const { code, stdout, stderr } = await execute(
    [
      ...[...FROM_SOURCE, 'clients', 'create', 'Shop', '--json', '--redirect-uris', callback, ...flags],
      ...['--set', `post_logout_redirect_uris=${JSON.stringify([signedOut])}`],
    ],
    {
      cwd: await folderFor(t),
      env: { COUNTERSIGN_ISSUER: server.issuer, COUNTERSIGN_ADMIN_TOKEN: server.adminToken },
    },
  );
  t.is(code, 0, stderr);
  return JSON.parse(stdout);
}

/** Gives a function that makes a person who has a passkey, and is signed in nowhere. */
export function peopleFor(test, server) {
  const newDevice = devicesFor(test);
  return async (t) => {
    const user = await server.newUser({ email: `${unique()}@example.com`, claims: { name: 'Alice Åberg' } });
    const device = await newDevice(t);
    const { page, press } = device;
    page.setDefaultTimeout(60_000);
    await device.enroll((await server.newLink(user)).url);
    // An open inbox would notice that it is signed out, and reload in the middle of the next step.
    await page.goto('about:blank');
    await page.context().clearCookies();

    return {
      ...device,
      user,
      /** As the apps show them. */
      label: `${user.claims.name} <${user.email}>`,
      follow: (name) => page.getByRole('link', { name, exact: true }).click(),
      /** The first paragraph that begins with this, less that beginning. */
      reads: async (start) =>
        (
          await page
            .locator('p', { hasText: new RegExp(`^${start}: `) })
            .first()
            .textContent()
        ).slice(start.length + 2),
      /** At Countersign, and not at the app. */
      async isSignedIn() {
        const inbox = await page.request.get(server.url('/approvals'));
        return (await inbox.text()).includes('Signed in as');
      },
      async signIn(url, choice = 'Approve') {
        await page.goto(url);
        await press('Sign in');
        await press(choice);
      },
    };
  };
}
