import type { ShownTransaction } from '../../provider/approvals/terms/transaction.ts';
import { CODE_DIGITS } from '../../provider/approvals/voting/number-matching.ts';
import type { InboxEntry } from '../../provider/approvers/inbox/inbox.ts';
import { countOf } from '../../provider/count-of.ts';
import { clientName, deletedMark, selfRegisteredCaution } from '../pages/client-name.ts';
import { action, html, moment, quoted, type Markup } from '../pages/markup.ts';
import { receiptOffer } from '../pages/receipt-offer.ts';
import type { Site } from '../pages/site.ts';
import { actionView, termsView } from '../pages/terms-view.ts';
import { approversOf, meaningOf, outcomeBadge } from './outcome-view.ts';
import { recoveryView } from '../pages/recovery-view.ts';

function timeLeft({ expires_at }: ShownTransaction): Markup {
  // The script counts down from the server's figure, since a phone's clock may be wrong.
  const left = Math.max(0, Date.parse(expires_at) - Date.now());
  return html`<p class="time-left" role="timer" data-ms-left="${left}">
    ${Math.ceil(left / 60_000)} min left
  </p>`;
}

/** The one question that exposes a fraudster who has the person on one line and the client on another. */
function callQuestion({ client, call_initiator }: ShownTransaction): Markup {
  const name = quoted(client.name);
  return html`<p class="caution">
    <strong
      >${call_initiator === 'user' ? html`Did you make this call to ${name} yourself?` : html`Are you receiving a call from ${name} right now?`}</strong
    >
    If not, deny.
  </p>`;
}

function numberField(id: string): Markup {
  return html`<label for="number-${id}"
      >Type the ${CODE_DIGITS}-digit number that you were shown or told</label
    >
    <input id="number-${id}" name="number" class="number" inputmode="numeric" autocomplete="off" required />`;
}

const canApprove = ({ takesPasskey, tooNew }: InboxEntry): boolean => takesPasskey && !tooNew;

function whyNoPasskey({ transaction: { only_via, recovery }, excluded, tooNew }: InboxEntry): Markup {
  if (tooNew)
    return tooNew.until
      ? html`<p class="caution">
          Your passkey is too new to approve this. It can approve such requests from ${moment(tooNew.until)}.
        </p>`
      : html`<p class="caution">Your passkey is newer than the link, so somebody else has to confirm.</p>`;
  if (recovery)
    return html`<p class="caution">
      It is your account or your link, so somebody else has to confirm the passkey.
    </p>`;
  return excluded
    ? html`<p class="caution">This request was made on your behalf, so somebody else has to approve it.</p>`
    : html`<p class="caution">
        A passkey cannot approve this one. Use
        ${only_via ? quoted(only_via.join(' or ')) : 'the app that it asks for'}.
      </p>`;
}

function withdrawal(site: Site, { id }: ShownTransaction): Markup {
  return action(
    site.at(`/approvals/${id}/deny`),
    html`<div class="choices"><button class="danger">Withdraw and deny</button></div>`,
  );
}

function choices(site: Site, entry: InboxEntry): Markup {
  const { transaction, own } = entry;
  const { id, client, number_matching } = transaction;
  const [approveAt, denyAt] = [site.at(`/approvals/${id}/approve`), site.at(`/approvals/${id}/deny`)];
  const deny = html`<button formaction="${denyAt}" formnovalidate>Deny</button>`;
  const decision = canApprove(entry)
    ? html`${own && number_matching && numberField(id)}
        <div class="choices"><button class="primary">Approve</button>${deny}</div>`
    : html`${whyNoPasskey(entry)}
        <div class="choices">${deny}</div>`;
  if (!own) return action(approveAt, decision);
  const blocks = html`<p class="quiet">This denies the request, and all that it sends meanwhile.</p>
    <div class="row">
      <button name="block" value="hour">Block for an hour</button>
      <button name="block" value="day">Block for a day</button>
      <button name="block" value="week">Block for a week</button>
    </div>`;
  return html`${action(approveAt, decision)}
    <details>
      <summary>Not you? Block ${quoted(client.name)}</summary>
      ${action(denyAt, blocks)}
    </details>`;
}

function particulars({
  id,
  client,
  subject,
  created_at,
  expires_at,
  required_acr,
  recovery,
}: ShownTransaction): Markup {
  const row = (name: string, value: Markup): Markup =>
    html`<div>
      <dt>${name}</dt>
      <dd>${value}</dd>
    </div>`;
  return html`<details>
    <summary>About this request</summary>
    <dl>
      ${row('Asked', moment(created_at))} ${row('Open until', moment(expires_at))}
      ${!recovery && row('Client id', quoted(client.id))}
      ${subject !== null && row('Subject', quoted(subject))} ${row('Request id', quoted(id))}
      ${required_acr.length > 0 && row('Demands', quoted(required_acr.join(' or ')))}
    </dl>
  </details>`;
}

function progress({ tally, own, transaction }: InboxEntry): Markup {
  return html`<ul class="progress" aria-label="Approvals needed">
    ${!own && transaction.on_behalf_of !== undefined && html`<li>${quoted(transaction.on_behalf_of)} ${tally.awaitsUser ? 'has yet to approve' : 'has approved'}</li>`}
    ${tally.groups.map((seats) => html`<li>${seats.approvals} of ${countOf(seats.quorum, 'approval')} from ${approversOf(seats)}</li>`)}
  </ul>`;
}

function grantsHeading({ state, own, transaction }: InboxEntry): string {
  const forOther = own ? '' : `, as ${String(transaction.on_behalf_of)}`;
  return (state === 'pending' ? 'If you agree, it can' : 'It asked to') + forOther;
}

function askedView(entry: InboxEntry): Markup {
  const { transaction, state } = entry;
  const { action: asked, recovery, binding_message } = transaction;
  if (recovery) return recoveryView(recovery, state === 'pending');
  return asked ? actionView(asked, binding_message) : termsView(transaction, grantsHeading(entry));
}

/** The script keeps a card for as long as its key stays the same, and with it whatever has been typed. */
export function requestCard(site: Site, entry: InboxEntry): Markup {
  const { transaction, state, voted, own, tally } = entry;
  const { id, client, binding_message, action: asked, call_initiator } = transaction;
  const pending = state === 'pending';
  const approved = state === 'approved' || state === 'redeemed';
  const headline = asked?.name ?? binding_message;
  const key = [
    id,
    approved ? 'approved' : state,
    entry.endReason !== null,
    entry.askerDeleted,
    canApprove(entry),
    voted,
    tally.awaitsUser,
    ...tally.groups.map(({ approvals, quorum }) => `${approvals}/${quorum}`),
  ].join(' ');

  return html`<article class="card request" data-key="${key}">
    ${(!pending || voted) && html`<p class="outcome">${outcomeBadge(state, entry.endReason)} ${meaningOf(entry)}</p>`}
    <h2 class="${headline === null ? 'subject' : 'asker'}">
      ${deletedMark(entry.askerDeleted, asked !== undefined)}
      <strong>${clientName(client)}</strong> ${pending ? 'asks' : 'asked'} for your approval
    </h2>
    ${headline !== null && html`<p class="subject">${quoted(headline)}</p>`}
    ${pending && selfRegisteredCaution(client)} ${own && call_initiator && callQuestion(transaction)}
    ${askedView(entry)} ${tally.groups.length > 0 && progress(entry)}
    ${pending && [timeLeft(transaction), voted ? own && withdrawal(site, transaction) : choices(site, entry)]}
    ${approved && receiptOffer(site.at(`/approvals/${id}/receipt`), entry.keptUntil)}
    ${particulars(transaction)}
  </article>`;
}
