import { deviceIn, PHONE } from '../support/browser.js';

const MOST_PAGES = 5;

/** Runs in the page. The suite lists a POST as a URL whose query is the form. */
function postForm(address) {
  const { document } = globalThis;
  const { origin, pathname, searchParams } = new URL(address);
  const form = Object.assign(document.createElement('form'), { method: 'POST', action: origin + pathname });
  for (const [name, value] of searchParams)
    form.append(Object.assign(document.createElement('input'), { type: 'hidden', name, value }));
  document.body.append(form);
  form.submit();
}

/** One module's user, at a browser of their own with a virtual passkey. It is opened when it is first needed. */
export function personAt(browser, server, user) {
  let context;
  let opening;
  async function open() {
    context = await browser.newContext({ viewport: PHONE });
    context.setDefaultTimeout(60_000);
    const device = await deviceIn(context);
    await device.enroll((await server.newLink(user)).url);
    return device;
  }

  let hasVisited = false;
  const person = {
    /** What the person saw of the request that they last decided. */
    pictureOfRequest: undefined,

    async decide(button) {
      const { page, press, sees } = await (opening ??= open());
      const [request] = await server.pending(user);
      if (!request) throw new Error('No request waits for this user.');
      await page.goto(server.url(`/approvals/${request.id}`));
      person.pictureOfRequest = await page.screenshot({ fullPage: true });
      await press(button);
      await sees(button === 'Approve' ? 'Approved' : 'Denied');
    },

    /** Signs in and consents as asked. Gives a picture of the first page that Countersign showed, if it showed one. */
    async visit({ url, method }) {
      const { page, button, press } = await (opening ??= open());
      await page.goto('about:blank');
      // Enrolling signs a person in, and each module expects to begin signed out.
      if (!hasVisited) await context.clearCookies();
      hasVisited = true;

      if (method === 'POST') await page.evaluate(postForm, url);
      else await page.goto(url);

      let picture;
      const onward = button('Sign in').or(button('Approve'));
      for (let pages = 0; pages < MOST_PAGES; pages++) {
        await page.locator('h1, #submission_complete').first().waitFor({ state: 'attached' });
        if (!page.url().startsWith(server.url('/'))) {
          await page.locator('#submission_complete').waitFor({ state: 'attached' });
          return picture;
        }
        await page.waitForLoadState();
        picture ??= await page.screenshot({ fullPage: true });
        if ((await onward.count()) === 0) return picture;
        await Promise.all([page.waitForEvent('load'), press(await onward.innerText())]);
      }
      throw new Error(`The sign-in did not end within ${MOST_PAGES} pages.`);
    },

    leave: () => context?.close(),
  };
  return person;
}
