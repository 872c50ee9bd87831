import type { RecordedEvent } from '../../adapters/postgres/audit-events.ts';
import { listFailures, retryFailure } from '../../provider/admin/overview/failed-deliveries.ts';
import { listRequests, STATES } from '../../provider/admin/overview/requests.ts';
import { requestWithTimeline, type Timeline } from '../../provider/admin/overview/timeline.ts';
import { namesFor } from '../../provider/registry/users/lookup.ts';
import { outcomeBadge } from '../approve/outcome-view.ts';
import { clientName, selfRegisteredCaution } from '../pages/client-name.ts';
import { action, html, quoted } from '../pages/markup.ts';
import { fields } from '../pages/terms-view.ts';
import { resultOf, type Console } from './frame.ts';
import { inBrief, link, listing, table, type Column } from './tables.ts';

type Listed = Awaited<ReturnType<typeof listRequests>>['items'][number];
type Step = Timeline['timeline'][number];

const STEPS: Record<string, string> = {
  'request.created': 'Asked',
  'vote.cast': 'A vote was cast',
  'request.approved': 'Approved',
  'request.denied': 'Denied',
  'request.expired': 'Expired',
  'request.cancelled': 'Cancelled',
  'request.redeemed': 'Redeemed',
  'notification.skipped': 'Nobody was notified',
  'capability.used': 'The capability was used',
};

function stepName({ type, detail: { channel } }: Step): string {
  const [kind, outcome = ''] = type.split('.');
  if (kind !== 'notification' || typeof channel !== 'string') return STEPS[type] ?? type;
  return outcome === 'delivered'
    ? channel === 'ping'
      ? 'Pinged'
      : `Notified by ${channel}`
    : `Notification by ${channel}: ${outcome}`;
}

export function requestPages(admin: Console): void {
  const { runtime } = admin;
  const userLink = (id: string | null, nameOf: (id: string) => string): unknown =>
    id !== null && link(admin.at(`/users/at/${encodeURIComponent(id)}`), nameOf(id));

  admin.page('/requests', async ({ query }) => {
    const page = await listRequests(runtime, { ...query, order: 'newest' });
    const nameOf = await namesFor(
      runtime,
      page.items.map(({ user }) => user),
    );
    const columns: Column<Listed>[] = [
      [
        'Request',
        ({ id, binding_message, scope }) => link(admin.at(`/requests/${id}`), binding_message ?? scope),
      ],
      ['From', ({ client }) => clientName(client)],
      [
        'For',
        ({ user, quorums }) => (user === null ? quorums?.map(({ group }) => group) : userLink(user, nameOf)),
      ],
      ['Asked', ({ created_at }) => new Date(created_at)],
      ['State', ({ state }) => state],
    ];
    const filters = html`<select name="state" aria-label="State">
      <option value="">Any state</option>
      ${STATES.map((state) => html`<option ${state === query.state && 'selected'}>${state}</option>`)}
    </select>`;
    return {
      title: 'Requests',
      content: html`<h1>Requests</h1>
        ${listing({ name: 'Requests', url: admin.at('/requests'), query, hint: 'user, client id or request id', filters, columns, page })}`,
    };
  });

  admin.page('/requests/:id', async ({ id, session }) => {
    const {
      timeline,
      state,
      client,
      user,
      binding_message,
      scope,
      resources,
      authorization_details,
      quorums,
      expires_at,
    } = await requestWithTimeline(runtime, id);
    const nameOf = await namesFor(runtime, [user, ...timeline.map(({ user_id }) => user_id)]);
    const who = ({ actor, user_id }: Step): unknown => {
      if (actor === 'system' || actor === `user:${String(user_id)}`) return userLink(user_id, nameOf);
      return [`client:${client.id}`, `api-key:${client.id}`].includes(actor) ? client.name : actor;
    };
    const columns: Column<Step>[] = [
      ['When', ({ at }) => at.toISOString().slice(0, 19).replace('T', ' ')],
      ['What', stepName],
      ['Who', who],
      ['Detail', ({ detail: { channel, terms_hash, grant_id, ...rest } }) => inBrief(rest)],
    ];
    const about = {
      id,
      client: client.id,
      user: user && nameOf(user),
      scope,
      resources: resources.map(({ identifier }) => identifier),
      authorization_details,
      quorums,
      expires_at,
    };
    const given = Object.entries(about).filter(([, value]) => value && value.length > 0);
    const content = html`<h1>${quoted(binding_message ?? client.name)} ${outcomeBadge(state)}</h1>
      ${state === 'pending' && user === session.user.id && html`<p class="card notice">This one is for you. <a href="${admin.site.at(`/approvals/${id}`)}">Open it, and decide</a></p>`}
      ${selfRegisteredCaution(client)}
      <h2>Timeline, in UTC</h2>
      ${table('Timeline', columns, timeline)}
      <h2>What was asked</h2>
      <section class="card">${fields({ from: client.name, ...Object.fromEntries(given) })}</section>`;
    return { title: 'Request', content };
  });

  admin.page('/failed-deliveries', async ({ query }) => {
    const page = await listFailures(runtime, { ...query, order: 'newest' });
    const nameOf = await namesFor(
      runtime,
      page.items.map(({ user_id }) => user_id),
    );
    const retry = (id: string): unknown =>
      action(
        admin.at(`/failed-deliveries/${id}/retry`),
        html`<button class="link">Retry</button>
          <div data-result role="status"></div>`,
      );
    const columns: Column<RecordedEvent & { delivered_later: boolean }>[] = [
      ['When', ({ at }) => at],
      ['Channel', ({ detail }) => detail.channel],
      [
        'About',
        ({ request_id, user_id }) =>
          request_id === null
            ? userLink(user_id, nameOf)
            : link(admin.at(`/requests/${request_id}`), request_id.slice(0, 8)),
      ],
      [
        'Why',
        ({ detail: { status, reason } }) => inBrief({ status: status ?? null, reason: reason ?? null }),
      ],
      ['Action', ({ id, delivered_later }) => (delivered_later ? 'Delivered since' : retry(id))],
    ];
    const url = admin.at('/failed-deliveries');
    return {
      title: 'Failed deliveries',
      content: html`<h1>Failed deliveries</h1>
        ${listing({ name: 'Failed deliveries', url, query, hint: 'user, client id or request id', columns, page })}`,
    };
  });

  admin.action('/failed-deliveries/:id/retry', async ({ actor, id }) => {
    await retryFailure(runtime, actor, id);
    return resultOf(html`Queued.`);
  });
}
