import { isLoopbackHost } from '../../adapters/outbound/addresses.ts';
import { sendPush } from '../../adapters/outbound/web-push.ts';
import {
  deleteSubscriptions,
  subscriptionsOf,
  type SubscriptionRow,
} from '../../adapters/postgres/push-subscriptions.ts';
import type { RequestRow } from '../../adapters/postgres/requests.ts';
import { users } from '../../adapters/postgres/users.ts';
import { queueDelivery, whyNoMail } from '../approvals/requests/notifications.ts';
import { openSubscription } from '../approvers/account/push-devices.ts';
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

/** A push holds under 4 KiB. The limits on names and binding messages keep this well within that. */
async function pushTo(runtime: Runtime, row: SubscriptionRow, request: RequestRow): Promise<Attempt> {
  const { rules, keys, outbound, volatile } = runtime;
  // RFC 8030 8.4. Pausing is a courtesy: without its store, the push is sent.
  const pause = `push-pause:${row.endpoint_hash}`;
  if (await volatile.get(pause).catch(() => undefined))
    return { outcome: 'retrying', reason: 'the push service has asked for a pause' };

  const text = JSON.stringify({
    title: headlineOf(request.terms.client),
    body: request.binding_message ?? request.terms.action?.name ?? 'Open the request to approve or deny it.',
    url: urlAt(rules.issuer, `/approvals/${request.id}`),
  });
  const lifetime = Math.max(1, Math.floor((request.expires_at.getTime() - Date.now()) / 1000));
  const vapid = { ...keys.vapid, subject: contactOf(rules.issuer) };
  const attempt = await attemptOf(
    sendPush(outbound, vapid, openSubscription(runtime, row), { text, lifetime }).then(
      async ({ status, pauseMs }) => {
        if (pauseMs && status >= 400)
          await volatile.set(pause, '1', Math.min(pauseMs, LONGEST_PAUSE_MS)).catch(() => undefined);
        return status;
      },
    ),
  );

  // RFC 8030 7.3.
  if (attempt.status !== 404 && attempt.status !== 410) return attempt;
  await deleteSubscriptions(runtime.db, row.user_id, { by: 'endpoint_hash', hash: row.endpoint_hash });
  return { ...attempt, reason: 'the subscription has ended, and was dropped' };
}

/** To every device of the user. If none takes it, mail takes over at once; without mail, it is tried again. */
export async function push(runtime: Runtime, request: RequestRow, user_id: string): Promise<Attempt> {
  const subscriptions = await subscriptionsOf(runtime.db, user_id);
  const attempts = await Promise.all(subscriptions.map((row) => pushTo(runtime, row, request)));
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
