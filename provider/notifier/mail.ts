import { sha256 } from '../../adapters/crypto/bearer-values.ts';
import { findLink } from '../../adapters/postgres/enrollment-links.ts';
import type { RequestRow } from '../../adapters/postgres/requests.ts';
import { linkUrl, openMailedToken } from '../approvers/passkeys/enrollment-links.ts';
import { inUtc } from '../in-utc.ts';
import { urlAt } from '../issuer.ts';
import type { Runtime } from '../registry/runtime.ts';
import { mailedToken } from '../approvers/passkeys/mailed-links.ts';
import { findEnabledUser } from '../registry/users/lookup.ts';
import { DROPPED, type Attempt } from './attempt.ts';
import { headlineOf } from './headline.ts';

/** `about` names what the mail is for, and gives it its id. */
export async function mailTo(
  runtime: Runtime,
  to: string | null | undefined,
  about: string,
  subject: string,
  paragraphs: string[],
): Promise<Attempt> {
  if (!to || !runtime.sendMail) return DROPPED;
  const messageId = `<${runtime.keys.mac('message id', about, to)}@${new URL(runtime.rules.issuer).hostname}>`;
  const result = await runtime.sendMail({ messageId, to, subject, text: `${paragraphs.join('\n\n')}\n` });
  if (result.sent) return { outcome: 'delivered' };
  return { outcome: result.passing ? 'retrying' : 'failed', reason: result.reason };
}

/** Our link comes before the client's own words, which may hold a link too. */
export async function requestMail(runtime: Runtime, request: RequestRow, userId: string): Promise<Attempt> {
  const { client } = request.terms;
  const user = await findEnabledUser(runtime, userId);
  return mailTo(runtime, user?.email, request.id, headlineOf(client), [
    `A request is waiting for you until ${inUtc(request.expires_at)}. Read it, and approve or deny it, here:`,
    urlAt(runtime.rules.issuer, `/approvals/${request.id}`),
    ...(client.self_registered
      ? ['This app registered itself, so its name does not prove who is behind it.']
      : []),
    `It comes from: ${client.name}`,
    ...(request.terms.action ? [`The action: ${request.terms.action.name}`] : []),
    ...(request.binding_message === null ? [] : [`Their message: ${request.binding_message}`]),
    'Opening the link approves nothing. If you did not expect this request, deny it.',
  ]);
}

export async function enrollmentMail(
  runtime: Runtime,
  userId: string,
  sealedToken: string,
): Promise<Attempt> {
  const token = openMailedToken(runtime, userId, sealedToken);
  const link = await findLink(runtime.db, sha256(token));
  if (!link) return { outcome: 'dropped', reason: 'the link has been used or replaced, or has expired' };
  const { host } = new URL(runtime.rules.issuer);
  const user = await findEnabledUser(runtime, userId);
  return mailTo(runtime, user?.email, link.token_hash, `Create your passkey for ${host}`, [
    `Open this link on the phone or computer that you will approve requests with:`,
    linkUrl(runtime, mailedToken(runtime, token)),
    `It works once, until ${inUtc(link.expires_at)}. Do not pass it on: whoever uses it can act as you.`,
  ]);
}
