import { Readable } from 'node:stream';

import {
  listSigningKeys,
  revokeSigningKey,
  rotateSigningKeys,
} from '../../provider/admin/keys/signing-key-rotation.ts';
import { listEvents } from '../../provider/admin/overview/events.ts';
import { exportLedger } from '../../provider/evidence/ledger/export.ts';
import { checkpoint } from '../../provider/evidence/ledger/sealing.ts';
import { JSON_LINES } from '../http/api.ts';
import { action, html } from '../pages/markup.ts';
import { eventList } from './event-list.ts';
import { resultOf, type Console } from './frame.ts';
import { searchable, table, type Column } from './tables.ts';

export function ledgerPages(admin: Console): void {
  const { runtime } = admin;

  admin.page('/ledger', async ({ query }) => {
    const page = await listEvents(runtime, { ...query, order: 'newest' });
    const filters = html`<input
        type="search"
        name="actor"
        value="${query.actor ?? ''}"
        aria-label="Actor"
        placeholder="By whom, such as user:ID"
        autocapitalize="none"
      />
      <div class="days">
        <label>First day (UTC) <input type="date" name="from" value="${query.from ?? ''}" /></label>
        <label>Last day (UTC) <input type="date" name="until" value="${query.until ?? ''}" /></label>
      </div>`;
    const search = {
      url: admin.at('/ledger'),
      query,
      hint: 'event type, user, client id or request id',
      filters,
    };
    const content = html`<div class="title">
        <h1>Ledger</h1>
        <a class="button" href="${admin.at('/ledger/export')}" download>Export</a>
      </div>
      ${action(
        admin.at('/ledger/checkpoint'),
        html`<button class="link">Make a checkpoint to keep elsewhere</button>
          <div data-result role="status"></div>`,
      )}
      ${searchable(search, page, await eventList(admin, page.items))}`;
    return { title: 'Ledger', content };
  });

  admin.page('/ledger/export', async ({ ctx }) => {
    ctx.body = Readable.from(await exportLedger(runtime));
    ctx.type = JSON_LINES;
    ctx.set('Content-Disposition', 'attachment; filename="ledger.jsonl"');
    return undefined;
  });

  admin.action('/ledger/checkpoint', async () =>
    resultOf(html`<p><code class="link-to-copy">${(await checkpoint(runtime))?.jwt}</code></p>`),
  );
}

export function signingKeyPages(admin: Console): void {
  const { runtime } = admin;

  admin.page('/signing-keys', async () => {
    const { items } = await listSigningKeys(runtime);
    const revoke = (kid: string): unknown =>
      action(
        admin.at('/signing-keys/revoke'),
        html`<button class="link" name="kid" value="${kid}">Revoke</button>`,
      );
    const columns: Column<(typeof items)[number]>[] = [
      ['Key id', ({ kid }) => kid],
      ['Algorithm', ({ alg }) => alg],
      ['State', ({ state }) => state],
      ['Made', ({ created_at }) => created_at],
      ['Moves on', ({ changes_at }) => changes_at],
      ['Action', ({ kid, state }) => state !== 'current' && revoke(kid)],
    ];
    const buttons = html`<div class="row">
      <button>Publish new keys, to sign in an hour</button
      ><button class="danger" name="immediate" value="yes">Sign with new keys now</button>
    </div>`;
    const content = html`<h1>Signing keys</h1>
      <p class="quiet">
        A key is published before it signs, and for as long afterwards as its tokens are accepted. Revoke one
        only if it may have leaked: the receipts that it signed then have to be fetched again.
      </p>
      ${table('Signing keys', columns, items)} ${action(admin.at('/signing-keys/rotate'), buttons)}`;
    return { title: 'Signing keys', content };
  });

  admin.action('/signing-keys/rotate', ({ actor, form }) =>
    rotateSigningKeys(runtime, actor, { immediate: form.immediate === 'yes' }).then(() => undefined),
  );
  admin.action('/signing-keys/revoke', ({ actor, form }) =>
    revokeSigningKey(runtime, actor, String(form.kid)).then(() => undefined),
  );
}
