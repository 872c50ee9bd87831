import type { RequestState } from '../../adapters/postgres/requests.ts';
import type { Quorum } from '../../adapters/postgres/terms.ts';
import type { Tally } from '../../provider/approvals/standing/tally.ts';
import type { InboxEntry } from '../../provider/approvers/inbox/inbox.ts';
import { countOf } from '../../provider/count-of.ts';
import { html, quoted, type Markup } from '../pages/markup.ts';

// What has become of a request, in words.

const OUTCOMES: Record<Exclude<RequestState, 'pending'>, { name: string; meaning: string }> = {
  approved: { name: 'Approved', meaning: 'You can close this page.' },
  redeemed: { name: 'Approved', meaning: 'You can close this page.' },
  denied: { name: 'Denied', meaning: 'Nothing was granted.' },
  cancelled: { name: 'Cancelled', meaning: 'It was taken back, and nothing was granted.' },
  expired: { name: 'Expired', meaning: 'Its time ran out, and nothing was granted.' },
};

export function outcomeBadge(state: RequestState, endReason: string | null = null): Markup {
  if (endReason !== null && state !== 'denied') return html`<strong class="badge cancelled">Ended</strong>`;
  const name = state === 'pending' ? 'Waiting' : OUTCOMES[state].name;
  return html`<strong class="badge ${name.toLowerCase()}">${name}</strong>`;
}

export const approversOf = ({ group, user }: Quorum): Markup =>
  user === undefined ? quoted(group) : html`the owner of the agent`;

export function stillAwaitedFrom({ groups }: Tally): Markup[] {
  return groups
    .filter(({ approvals, quorum }) => approvals < quorum)
    .map(
      (seats) => html`${countOf(seats.quorum - seats.approvals, 'more approval')} from ${approversOf(seats)}`,
    );
}

function stillAwaited({ tally, transaction }: InboxEntry): Markup[] {
  return [
    ...(tally.awaitsUser ? [quoted(String(transaction.on_behalf_of))] : []),
    ...stillAwaitedFrom(tally),
  ];
}

/** While it is pending, this is for a person who has approved. */
export function meaningOf(entry: InboxEntry): Markup {
  const { state, endReason } = entry;
  if (state === 'pending')
    return html`Your approval is counted. Waiting for
    ${stillAwaited(entry).map((part, at) => html`${at > 0 && ' and '}${part}`)}.`;
  if (endReason === null) return html`${OUTCOMES[state].meaning}`;
  return state === 'denied'
    ? html`Nothing was granted, because ${quoted(endReason)}.`
    : html`It was approved, but ended before it was used, because ${quoted(endReason)}.`;
}
