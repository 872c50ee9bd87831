import type { RequestState } from '../../adapters/postgres/requests.ts';
import { CODE_DIGITS } from '../../provider/approvals/requests/number-matching.ts';
import type { ShownTransaction } from '../../provider/approvals/terms/transaction.ts';
import type { InboxEntry } from '../../provider/approvers/inbox/inbox.ts';
import { clientName, selfRegisteredCaution } from '../pages/client-name.ts';
import { action, html, moment, quoted, type Markup } from '../pages/markup.ts';
import type { Site } from '../pages/site.ts';
import { actionView, termsView } from '../pages/terms-view.ts';

const OUTCOMES: Record<Exclude<RequestState, 'pending'>, { name: string; meaning: string }> = {
  approved: { name: 'Approved', meaning: 'You can close this page.' },
  redeemed: { name: 'Approved', meaning: 'You can close this page.' },
  denied: { name: 'Denied', meaning: 'Nothing was granted.' },
  cancelled: { name: 'Cancelled', meaning: 'It was taken back, and nothing was granted.' },
  expired: { name: 'Expired', meaning: 'Its time ran out, and nothing was granted.' },
};

export function outcomeBadge(state: RequestState): Markup {
  const name = state === 'pending' ? 'Waiting' : OUTCOMES[state].name;
  return html`<strong class="badge ${name.toLowerCase()}">${name}</strong>`;
}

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

function choices(site: Site, { transaction, takesPasskey, own }: InboxEntry): Markup {
  const { id, client, number_matching, only_via } = transaction;
  const [approveAt, denyAt] = [site.at(`/approvals/${id}/approve`), site.at(`/approvals/${id}/deny`)];
  const deny = html`<button formaction="${denyAt}" formnovalidate>Deny</button>`;
  const decision = takesPasskey
    ? html`${own && number_matching && numberField(id)}
        <div class="choices"><button class="primary">Approve</button>${deny}</div>`
    : html`<p>
          A passkey cannot approve this one. Use
          ${only_via ? quoted(only_via.join(' or ')) : 'the app that it asks for'}.
        </p>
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
      ${row('Client id', quoted(client.id))} ${subject !== null && row('Subject', quoted(subject))}
      ${row('Request id', quoted(id))}
      ${required_acr.length > 0 && row('Demands', quoted(required_acr.join(' or ')))}
    </dl>
  </details>`;
}

function progress({ tally, own, transaction }: InboxEntry): Markup {
  return html`<ul class="progress" aria-label="Approvals needed">
    ${!own && transaction.on_behalf_of !== undefined && html`<li>${quoted(transaction.on_behalf_of)} ${tally.awaitsUser ? 'has yet to approve' : 'has approved'}</li>`}
    ${tally.groups.map(({ group, quorum, approvals }) => html`<li>${approvals} of ${quorum} ${quorum === 1 ? 'approval' : 'approvals'} from ${quoted(group)}</li>`)}
  </ul>`;
}

function grantsHeading({ state, own, transaction }: InboxEntry): string {
  const forOther = own ? '' : `, as ${String(transaction.on_behalf_of)}`;
  return (state === 'pending' ? 'If you agree, it can' : 'It asked to') + forOther;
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
    voted,
    tally.awaitsUser,
    ...tally.groups.map(({ approvals }) => approvals),
  ].join(' ');

  return html`<article class="card request" data-key="${key}">
    ${!pending && html`<p class="outcome">${outcomeBadge(state)} ${OUTCOMES[state].meaning}</p>`}
    ${pending && voted && html`<p class="outcome">${outcomeBadge(state)} Your approval is counted. It needs more.</p>`}
    <h2 class="${headline === null ? 'subject' : 'asker'}">
      <strong>${clientName(client)}</strong> ${pending ? 'asks' : 'asked'} for your approval
    </h2>
    ${headline !== null && html`<p class="subject">${quoted(headline)}</p>`}
    ${pending && selfRegisteredCaution(client)} ${own && call_initiator && callQuestion(transaction)}
    ${asked ? actionView(asked, binding_message) : termsView(transaction, grantsHeading(entry))}
    ${tally.groups.length > 0 && progress(entry)}
    ${pending && [timeLeft(transaction), !voted && choices(site, entry)]}
    ${approved && html`<p><a href="${site.at(`/approvals/${id}/receipt`)}" download>Download the receipt</a></p>`}
    ${particulars(transaction)}
  </article>`;
}
