import type { ListedPasskey } from '../../provider/approvers/passkeys/passkeys.ts';
import { approverKeysQuery, exportApproverKeys } from '../../provider/evidence/approver-keys/export.ts';
import { parse } from '../../provider/input/parse.ts';
import { html, quoted, type Markup } from '../pages/markup.ts';
import type { Console } from './frame.ts';

const ORIGINS: Record<ListedPasskey['origin'], string> = {
  first_link: 'Their first link',
  recovery_link: 'A recovery link',
  existing_passkey: 'Another passkey',
  unknown: 'Not recorded',
};

/** `issuer` is whoever made the link, in words. */
export function originView(
  admin: Console,
  { origin, confirmed_in }: ListedPasskey,
  issuer: string | undefined,
): Markup {
  const confirmation =
    confirmed_in !== null && html` (<a href="${admin.at(`/requests/${confirmed_in}`)}">confirmed</a>)`;
  return html`${ORIGINS[origin]}${issuer !== undefined && html`, from ${quoted(issuer)}`}${confirmation}`;
}

export const approverKeysUrl = (admin: Console, group?: string): string =>
  admin.at(`/approver-keys${group === undefined ? '' : `?group=${encodeURIComponent(group)}`}`);

export function approverKeysDownload(admin: Console): void {
  admin.page('/approver-keys', async ({ ctx, query }) => {
    const keys = await exportApproverKeys(admin.runtime, parse(approverKeysQuery, query));
    ctx.attachment('approver-keys.json');
    ctx.body = `${JSON.stringify(keys, null, 2)}\n`;
    return undefined;
  });
}
