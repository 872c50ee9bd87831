import { renderSVG } from 'uqr';

import { deletionOfUser } from '../../provider/admin/deletions.ts';
import { listGroups } from '../../provider/admin/users/groups.ts';
import { whyNoMail } from '../../provider/approvals/requests/notifications.ts';
import { actorInWords } from '../../provider/approvers/notices/actor-words.ts';
import { issueLink, type IssuedLink } from '../../provider/approvers/passkeys/enrollment-links.ts';
import { listPasskeys, removePasskey } from '../../provider/approvers/passkeys/passkeys.ts';
import { fingerprintView } from '../pages/fingerprint.ts';
import { action, html, moment, quoted, raw, type Markup } from '../pages/markup.ts';
import { approverKeysUrl, originView } from './approver-keys.ts';
import { resultOf, type Console } from './frame.ts';
import type { Extras } from './records.ts';
import { revocationUrl } from './revocations.ts';
import { link, listing, table, type Column } from './tables.ts';

function linkView({ url, expires_at, mail_queued }: IssuedLink): Markup {
  return html`<p>
      Have them scan this, or send them the link. It works once, until ${moment(expires_at)}.
      ${mail_queued && 'It is also on its way by mail.'}
    </p>
    <div class="qr" role="img" aria-label="The link as a QR code">${raw(renderSVG(url, { border: 4 }))}</div>
    <p><code class="link-to-copy">${url}</code></p>`;
}

export function groupsPage(admin: Console): void {
  admin.page('/groups', async ({ query }) => {
    const page = await listGroups(admin.runtime, query);
    const columns: Column<{ name: string; members: number }>[] = [
      ['Name', ({ name }) => link(admin.at(`/users?group=${encodeURIComponent(name)}`), name)],
      ['Members', ({ members }) => members],
      ['Keys', ({ name }) => link(approverKeysUrl(admin, name), 'Download for pinning')],
    ];
    const content = html`<h1>Groups</h1>
      <p class="quiet">
        A group exists while a user is in it or a policy names it. Put a user in one on their page.
      </p>
      ${listing({ name: 'Groups', url: admin.at('/groups'), query, hint: 'name', columns, page })}
      <p class="quiet">
        A verifier that has pinned people's passkeys refuses an approval that they did not sign. Download
        those of one group, or <a href="${approverKeysUrl(admin)}">everyone's</a>.
      </p>`;
    return { title: 'Groups', content };
  });
}

export function userExtras(admin: Console): Extras {
  const { runtime } = admin;

  admin.action('/users/at/:id/invite', async ({ actor, id, form }) =>
    resultOf(linkView(await issueLink(runtime, actor, id, { send_mail: form.send_mail !== undefined }))),
  );

  admin.action('/users/at/:id/remove-passkey', async ({ actor, id, form }) => {
    await removePasskey(runtime, actor, id, String(form.passkey));
    return undefined;
  });

  return {
    revokedAs: 'user',
    onDisabling:
      'Disabling ends their own requests, approvals and tokens, their votes, and the unused approvals that need those. Enabling them again does not bring these back. Tokens that they helped to approve for others go on working unless you revoke them.',
    async onDeleting({ id }) {
      const { summary } = await deletionOfUser(runtime, String(id));
      const exportAt = admin.at(`/evidence?user=${encodeURIComponent(String(id))}`);
      return html`${summary.map((sentence) => html`<p>${quoted(sentence)}</p>`)}
        <p><a href="${exportAt}">Export their requests and receipts first</a></p>`;
    },
    async onRecord(user) {
      const id = encodeURIComponent(String(user.id));
      const url = admin.at(`/users/at/${id}`);
      const passkeys = await Promise.all(
        (await listPasskeys(runtime, String(user.id))).map(async (passkey) => ({
          ...passkey,
          issuer:
            passkey.issued_by === null
              ? undefined
              : await actorInWords(runtime.db, passkey.issued_by, passkey.created_at),
        })),
      );
      const columns: Column<(typeof passkeys)[number]>[] = [
        ['Name', ({ name }) => name],
        ['Fingerprint', ({ fingerprint }) => fingerprintView(fingerprint)],
        ['Came with', (passkey) => originView(admin, passkey, passkey.issuer)],
        ['Synced', ({ synced }) => synced],
        ['Made', ({ created_at }) => created_at],
        ['Last used', ({ last_used_at }) => last_used_at],
        [
          'Actions',
          (passkey) =>
            html`<div class="row">
              <a href="${revocationUrl(admin, 'passkey', passkey.id)}">Revoke…</a>
              ${action(`${url}/remove-passkey`, html`<button class="link" name="passkey" value="${passkey.id}">Remove</button>`)}
            </div>`,
        ],
      ];
      const inviting = html`<p>
          A link lets them create a passkey: their first, or one in the place of a lost device. It ends any
          earlier link.
        </p>
        ${!whyNoMail(runtime, user.email as string | null) && html`<label class="check"><input type="checkbox" name="send_mail" /> Also send it by mail</label>`}
        <button>Make an invitation link</button>
        <div data-result role="status"></div>`;
      return html`<h2>Passkeys</h2>
        ${table('Passkeys', columns, passkeys, 'None yet.')}
        <section class="card">${action(`${url}/invite`, inviting)}</section>
        <p><a href="${admin.at(`/requests?user_id=${id}`)}">Their requests</a></p>`;
    },
  };
}
