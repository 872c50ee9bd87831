import { sha256 } from '../../adapters/crypto/bearer-values.ts';
import { isLoopbackHost } from '../../adapters/outbound/addresses.ts';
import { sendPush, type PushSubscription } from '../../adapters/outbound/web-push.ts';
import { transaction } from '../../adapters/postgres/database.ts';
import { subscriptionsOf } from '../../adapters/postgres/push-subscriptions.ts';
import type { RequestRow } from '../../adapters/postgres/requests.ts';
import { users } from '../../adapters/postgres/users.ts';
import { queueDelivery, whyNoMail } from '../approvals/requests/notifications.ts';
import { forgetChannel, openSubscription } from '../approvers/notices/channels.ts';
import { removeDevices } from '../approvers/notices/device-removal.ts';
import { urlAt } from '../issuer.ts';
import type { Runtime } from '../registry/runtime.ts';
import { attemptOf, lastAttempt, type Attempt } from './attempt.ts';
import { headlineOf } from './headline.ts';

/** Whatever a push service says, a device is tried again after this long. */
const LONGEST_PAUSE_MS = 3600 * 1000;

/** RFC 8292 2.1 wants an https or a mailto URI, and push services refuse one that names localhost. */
function contactOf(issuer: string): string {
  const { protocol, hostname, origin } = new URL(issuer);
  return protocol === 'https:' && !isLoopbackHost(hostname) ? origin : 'mailto:countersign@example.com';
}

interface Message {
  title: string;
  body: string;
  /** A notification takes the place of an earlier one with the same path. */
  path: string;
  /** The seconds for which the push service is to keep it for a device that is off. */
  lifetime: number;
}

/** A push holds under 4 KiB. The limits on names and binding messages keep this well within that. */
export async function pushTo(
  runtime: Runtime,
  user_id: string,
  subscription: PushSubscription,
  { title, body, path, lifetime }: Message,
): Promise<Attempt> {
  const { rules, keys, outbound, volatile } = runtime;
  const endpoint_hash = sha256(subscription.endpoint);
  // RFC 8030 8.4. Pausing is a courtesy: without its store, the push is sent.
  const pause = `push-pause:${endpoint_hash}`;
  if (await volatile.get(pause).catch(() => undefined))
    return { outcome: 'retrying', reason: 'the push service has asked for a pause' };

  const text = JSON.stringify({ title, body, url: urlAt(rules.issuer, path) });
  const vapid = { ...keys.vapid, subject: contactOf(rules.issuer) };
  const attempt = await attemptOf(
    sendPush(outbound, vapid, subscription, { text, lifetime }).then(async ({ status, pauseMs }) => {
      if (pauseMs && status >= 400)
        await volatile.set(pause, '1', Math.min(pauseMs, LONGEST_PAUSE_MS)).catch(() => undefined);
      return status;
    }),
  );

  // RFC 8030 7.3.
  if (attempt.status !== 404 && attempt.status !== 410) return attempt;
  await transaction(runtime.db, async (tx) => {
    await removeDevices(runtime, tx, { user_id, endpoint_hash }, 'system', 'subscription_ended');
    await forgetChannel(runtime, tx, user_id, { kind: 'push', subscription });
  });
  return { ...attempt, reason: 'the subscription has ended, and was dropped' };
}

/** To every device of the user. If none takes it, mail takes over at once; without mail, it is tried again. */
export async function push(runtime: Runtime, request: RequestRow, user_id: string): Promise<Attempt> {
  const message = {
    title: headlineOf(request.terms.client),
    body: request.binding_message ?? request.terms.action?.name ?? 'Open the request to approve or deny it.',
    path: `/approvals/${request.id}`,
    lifetime: Math.max(1, Math.floor((request.expires_at.getTime() - Date.now()) / 1000)),
  };
  const subscriptions = await subscriptionsOf(runtime.db, user_id);
  const attempts = await Promise.all(
    subscriptions.map((row) => pushTo(runtime, user_id, openSubscription(runtime, row), message)),
  );
  const best = attempts.find(({ outcome }) => outcome === 'delivered') ??
    attempts.find(({ outcome }) => outcome === 'retrying') ??
    attempts[0] ?? { outcome: 'failed', reason: 'no device of the user takes push any more' };
  if (best.outcome === 'delivered') return best;

  const noMail = whyNoMail(runtime, (await users.find(runtime.db, user_id))?.email);
  if (noMail)
    return { ...best, reason: [best.reason, `no mail follows: ${noMail}`].filter(Boolean).join('; ') };
  return {
    ...lastAttempt(best),
    followUp: (tx) =>
      queueDelivery(runtime, tx, request, { channel: 'mail', request_id: request.id, user_id }),
  };
}
