import { audit } from '../../../adapters/postgres/audit-events.ts';
import { channelsOf, MOST_MEMBERS, type Channels } from '../../../adapters/postgres/channels.ts';
import type { Transaction } from '../../../adapters/postgres/database.ts';
import { approversIn, type NewRequestRow, type RequestRow } from '../../../adapters/postgres/requests.ts';
import type { Runtime } from '../../registry/runtime.ts';
import type { Delivery } from '../../services.ts';
import { excludedFrom } from '../policies/demands.ts';
import { demandsPasskey } from '../terms/acr.ts';

// What a transition owes, and to whom. The notifier pays it, off the request path.

interface Ping {
  authReqId: string;
  notificationToken: string;
}

interface Callback {
  webhookUrl: string;
  deliverCapabilityMode: string;
}

// A request keeps, sealed, how its asker is told of the outcome: a client's ping or an agent's callback.

const place = (requestId: string): string => `ping ${requestId}`;

export function sealCallback({ sealer }: Runtime, requestId: string, how: Ping | Callback): string {
  return sealer.seal(place(requestId), JSON.stringify(how));
}

function unsealed({ sealer }: Runtime, { id, ping_sealed }: RequestRow): unknown {
  return ping_sealed ? JSON.parse(sealer.open(place(id), ping_sealed)) : undefined;
}

export const pingOf = (runtime: Runtime, request: RequestRow): Ping | undefined =>
  unsealed(runtime, request) as Ping | undefined;
export const callbackOf = (runtime: Runtime, request: RequestRow): Callback | undefined =>
  unsealed(runtime, request) as Callback | undefined;

/** Jobs for one receiver share a few workers, so that a slow one holds up nobody else. */
function receiverOf(delivery: Delivery, request: RequestRow): string {
  if (delivery.channel === 'webhook') return `api-key:${delivery.api_key_id}`;
  if (delivery.channel === 'push') return `user:${delivery.user_id}`;
  if (delivery.channel === 'callback') return `api-key:${String(request.api_key_id)}`;
  return delivery.channel === 'ping' ? `client:${String(request.client_id)}` : 'mail';
}

export function queueDelivery(
  { queue }: Runtime,
  tx: Transaction,
  request: RequestRow,
  delivery: Delivery,
): Promise<void> {
  return queue.add(tx, receiverOf(delivery, request), delivery);
}

export async function queueOutcome(runtime: Runtime, tx: Transaction, request: RequestRow): Promise<void> {
  const { id: request_id, ping_sealed, api_key_id, state } = request;
  if (!ping_sealed) return;
  if (api_key_id === null) await queueDelivery(runtime, tx, request, { channel: 'ping', request_id });
  else if (state !== 'cancelled')
    await queueDelivery(runtime, tx, request, { channel: 'callback', request_id, owed_at: Date.now() });
}

/** Why a request cannot be mailed to this address. Undefined if it can. */
export function whyNoMail({ sendMail }: Runtime, email: string | null | undefined): string | undefined {
  if (!sendMail) return 'COUNTERSIGN_SMTP_URL is not set';
  return email ? undefined : 'the user has no email address';
}

export function channelsFor(
  tx: Transaction,
  { user_id, terms }: Pick<NewRequestRow, 'user_id' | 'terms'>,
): Promise<Channels> {
  const { owner_id, approver_groups } = approversIn(terms);
  return channelsOf(tx, user_id ?? owner_id, approver_groups);
}

/** Tells the external authenticators, and each approver: by push, else by mail. Says why where it cannot. */
export async function queuePrompts(
  runtime: Runtime,
  tx: Transaction,
  request: RequestRow,
  { people: concerned, listening }: Channels,
  quiet = false,
): Promise<void> {
  const { id: request_id, client_id, approver_groups, terms } = request;
  const people = concerned.filter(({ id }) => !excludedFrom(request).includes(id));
  const skip = (reason: string, user_id = request.user_id): Promise<void> =>
    audit(tx, {
      type: 'notification.skipped',
      actor: 'system',
      request_id,
      client_id,
      user_id,
      detail: { reason },
    });

  const forOthers = approver_groups !== null && !demandsPasskey(terms.required_acr);
  const authenticators = listening.filter(
    (id) => forOthers || (request.authenticators?.includes(id) ?? true),
  );
  for (const api_key_id of authenticators)
    await queueDelivery(runtime, tx, request, { channel: 'webhook', request_id, api_key_id });

  if (quiet)
    return skip('its API key has reached COUNTERSIGN_PROMPTS_PER_MINUTE, so it is only in the inbox');
  if (approver_groups?.length && people.every(({ id }) => id === request.user_id))
    await skip(`nobody who could approve is in ${approver_groups.join(' or ')}`);
  if (people.length >= MOST_MEMBERS)
    await skip(`only the ${MOST_MEMBERS} oldest members of its groups are notified`);

  for (const { id: user_id, email, subscribed } of people) {
    const onlyVia = user_id === request.user_id && terms.only_via;
    const noMail = whyNoMail(runtime, email);
    if (!onlyVia && (subscribed || !noMail)) {
      await queueDelivery(runtime, tx, request, {
        channel: subscribed ? 'push' : 'mail',
        request_id,
        user_id,
      });
    } else if (authenticators.length === 0) {
      const reason = onlyVia
        ? 'it goes only to the authenticators that the client chose'
        : `no device of the user takes push, ${String(noMail)}`;
      await skip(`${reason}, and no authenticator has a webhook`, user_id);
    }
  }
}
