import { revoke } from '../../provider/admin/revocations/revoke.ts';
import {
  COUNTED,
  revocationBody,
  SUBJECT_KINDS,
  type Revocation,
  type SubjectKind,
} from '../../provider/admin/revocations/schemas.ts';
import { subjectName } from '../../provider/admin/revocations/subject-name.ts';
import type { Json } from '../../provider/input/json.ts';
import { parse } from '../../provider/input/parse.ts';
import { Refusal } from '../../provider/refusal.ts';
import { action, html, moment, quoted, type Markup } from '../pages/markup.ts';
import { resultOf, type Console } from './frame.ts';

const SUBJECTS: Record<SubjectKind, { noun: string; ends: string; afterwards?: string }> = {
  request: { noun: 'request', ends: 'its approval and all the tokens that came of it' },
  user: {
    noun: 'user',
    ends: 'their requests, votes, tokens and browser sessions, and all that they helped to approve',
    afterwards: 'This does not disable the user. While enabled, they can sign in and approve anew.',
  },
  client: {
    noun: 'client',
    ends: 'its requests, approvals and tokens',
    afterwards: 'This does not disable the client. While enabled, it can ask anew.',
  },
  api_key: {
    noun: 'API key',
    ends: "an agent's requests and capabilities, or an authenticator's votes and all that they helped to approve",
    afterwards: 'This does not disable the key. While enabled, it can be used anew.',
  },
  passkey: {
    noun: 'passkey',
    ends: 'its votes, all that it helped to approve, and the browser sessions that it opened',
    afterwards: "The passkey can sign in and approve anew until you remove it on its user's page.",
  },
};

export const revocationUrl = (admin: Console, kind: SubjectKind, id: string, since?: string): string =>
  admin.at(`/revoke?${new URLSearchParams({ [kind]: id, ...(since && { since }) }).toString()}`);

/** It only opens the page of the dry run. */
export function revokeButton(admin: Console, kind: SubjectKind, id: string, label: string): Markup {
  return html`<form action="${admin.at('/revoke')}">
    <input type="hidden" name="${kind}" value="${id}" /><button class="danger">${label}</button>
  </form>`;
}

export function revocationCard(admin: Console, kind: SubjectKind, id: string): Markup {
  return html`<section class="card">
    <p>Revoking ends ${SUBJECTS[kind].ends}. You see how much that is before you confirm.</p>
    ${revokeButton(admin, kind, id, 'Revoke…')}
  </section>`;
}

/** A browser's field for a time gives no zone, and seconds only if they were typed. */
const withZone = (time: string): string =>
  time.replace(/^\d{4}-\d\d-\d\dT\d\d:\d\d$/, '$&:00').replace(/T\d\d:\d\d:\d\d$/, '$&Z');

function askedIn(fields: Json): { kind: SubjectKind; id: string; since?: Date; body: Json } {
  const body = { ...fields, since: typeof fields.since === 'string' ? withZone(fields.since) : undefined };
  const { since, ...named } = parse(revocationBody, body);
  const kind = SUBJECT_KINDS.find((one) => named[one] !== undefined) ?? 'request';
  const id = named[kind] ?? '';
  return { kind, id, since, body: { [kind]: id, since: body.since } };
}

function countsView(admin: Console, revocation: Revocation): Markup {
  const { dry_run, request_ids: ids } = revocation;
  const figures = Object.entries(COUNTED) as [keyof typeof COUNTED, string][];
  return html`<dl>
      ${figures.map(
        ([name, label]) =>
          html`<div>
            <dt>${label}</dt>
            <dd>${revocation[name]}</dd>
          </div>`,
      )}
    </dl>
    ${
      ids.length > 0 &&
      html`<p>
          ${ids.length < 100 ? 'The' : 'The first hundred of the'} requests that ${dry_run ? 'are' : 'were'}
          still open:
        </p>
        <p class="row">
          ${ids.map((id) => html`<a href="${admin.at(`/requests/${id}`)}">${id.slice(0, 8)}</a>`)}
        </p>`
    }`;
}

const CANCELLING =
  'This denies the request for good. Nobody can approve it any more, and the asker is told so.';

export function revocationPages(admin: Console): void {
  const { runtime } = admin;

  admin.page('/revoke', async ({ query, session }) => {
    const { kind, id, since, body } = askedIn(query);
    const counted = await revoke(runtime, `user:${session.user.id}`, { ...body, dry_run: true });
    const { noun, ends, afterwards } = SUBJECTS[kind];
    const cancels = kind === 'request' && counted.requests > 0;
    const sinceField = html`<label for="since">Leave alone what is from before this time, in UTC</label>
      <input
        id="since"
        name="since"
        type="datetime-local"
        step="1"
        value="${since?.toISOString().slice(0, 19)}"
        aria-describedby="since-help"
      />
      <small id="since-help">Leave it empty to end all of it. A token counts from its approval.</small>
      <button name="recount" value="yes">Count again</button>`;
    const fields = html`<div data-result role="status"></div>
      <div data-fields>
        <h2>What would end${since && html`, from ${moment(since)} on`}</h2>
        ${countsView(admin, counted)}
        <input type="hidden" name="${kind}" value="${id}" />
        <input type="hidden" name="counted_since" value="${since?.toISOString()}" />
        ${(kind !== 'request' || since) && sinceField}
        ${afterwards && html`<p class="caution">${afterwards}</p>`}
        <button class="danger">${cancels ? 'Yes, cancel it' : 'Revoke for good'}</button>
      </div>`;
    const verb = cancels ? 'Cancel' : 'Revoke';
    const content = html`<h1>${verb}: ${quoted(await subjectName(runtime.db, kind, id))}</h1>
      <p>${cancels ? CANCELLING : `Revoking this ${noun} ends ${ends}. It cannot be undone.`}</p>
      <section class="card">${action(admin.at('/revoke'), fields)}</section>`;
    return { title: verb, content };
  });

  admin.action('/revoke', async ({ actor, form: { recount, counted_since = '', ...fields } }) => {
    const { kind, id, since, body } = askedIn(fields);
    if (recount !== undefined) return { location: revocationUrl(admin, kind, id, since?.toISOString()) };
    if (counted_since !== (since?.toISOString() ?? ''))
      throw new Refusal('conflict', 'these figures are for another time: press "Count again" first');
    const ended = await revoke(runtime, actor, body);
    if (kind === 'request') return { location: admin.at(`/requests/${id}`) };
    return resultOf(
      html`<h2>These have ended</h2>
        ${countsView(admin, ended)}`,
    );
  });
}
