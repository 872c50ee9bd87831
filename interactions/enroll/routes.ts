import type { UserRow } from '../../adapters/postgres/users.ts';
import { awaitedPasskeyOf, rememberHeld } from '../../provider/approvers/account/awaited-passkey.ts';
import { enroll, invitedBy } from '../../provider/approvers/passkeys/enrollment.ts';
import { startSession } from '../../provider/approvers/sign-in/sessions.ts';
import { countingFailure } from '../../provider/failed-authentications.ts';
import type { Runtime } from '../../provider/registry/runtime.ts';
import { idIn } from '../http/request.ts';
import { action, html, quoted, type Markup } from '../pages/markup.ts';
import { isCeremony, type Pages } from '../pages/page-router.ts';
import type { Site } from '../pages/site.ts';
import { awaitedPage } from './awaited-view.ts';
import { passkeyNameField } from './passkey-name.ts';

function enrollView(site: Site, url: string, user: UserRow | undefined, userAgent: string): Markup {
  const fields = html`${
      !user &&
      html`<label for="username">Your username</label>
        <input
          id="username"
          name="username"
          value="admin"
          autocomplete="username"
          autocapitalize="none"
          required
        />`
    }
    ${passkeyNameField(userAgent)} <button class="primary">Create passkey</button>`;
  return html`<section class="card">
    <h1>${user ? html`Welcome, ${quoted(user.username)}` : 'Become the first admin'}</h1>
    <p>
      A passkey lets you sign in to ${site.host} and approve requests with this device's fingerprint, face or
      screen lock. There is no password and no app.
    </p>
    ${action(url, fields)}
    <p class="quiet">This link works once. ${user && 'If that is not your name, close this page.'}</p>
  </section>`;
}

export function enrollPages(pages: Pages, runtime: Runtime): void {
  const { site } = pages;

  pages.open('/enroll/:id', async (ctx) => {
    const user = await countingFailure(runtime, ctx.ip, 'gone', invitedBy(runtime, idIn(ctx)));
    return {
      title: 'Create your passkey',
      content: enrollView(site, site.at(ctx.path), user, ctx.get('User-Agent')),
    };
  });

  pages.open('/recovery', async (ctx) => awaitedPage(site, await awaitedPasskeyOf(runtime, ctx)));

  pages.openAction('/enroll/:id', async (ctx, body) => {
    const result = await enroll(runtime, idIn(ctx), body);
    if (isCeremony(result)) return result;
    if ('ticket' in result) {
      rememberHeld(runtime, ctx, result);
      return { location: site.at('/recovery') };
    }
    await startSession(runtime, ctx, result.passkey);
    return {
      location: site.at(
        `/approvals${result.firstAdmin ? '?first-admin' : result.recovered ? '?recovered' : ''}`,
      ),
    };
  });
}
