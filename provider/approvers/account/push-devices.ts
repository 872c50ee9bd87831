import { z } from 'zod';

import { sha256 } from '../../../adapters/crypto/bearer-values.ts';
import { arePushKeys, type PushSubscription } from '../../../adapters/outbound/web-push.ts';
import { transaction } from '../../../adapters/postgres/database.ts';
import {
  deleteSubscriptions,
  putSubscription,
  type SubscriptionRow,
} from '../../../adapters/postgres/push-subscriptions.ts';
import { webUrl } from '../../input/fields.ts';
import { requireReachableScheme } from '../../input/outbound-url.ts';
import { parse } from '../../input/parse.ts';
import type { Runtime } from '../../registry/runtime.ts';
import type { Session } from '../sign-in/sessions.ts';

const MOST_DEVICES = 10;

const key = z
  .string()
  .max(100)
  .transform((text) => Buffer.from(text, 'base64url').toString('base64url'));

/** What a browser's `PushSubscription` gives as JSON. */
const subscriptionSchema = z.object({
  endpoint: webUrl,
  keys: z
    .object({ p256dh: key, auth: key })
    .refine(arePushKeys, 'must be a P-256 public key and 16 bytes of auth'),
});

const place = (endpointHash: string): string => `push subscription ${endpointHash}`;

export function openSubscription({ sealer }: Runtime, row: SubscriptionRow): PushSubscription {
  return JSON.parse(sealer.open(place(row.endpoint_hash), row.subscription_sealed)) as PushSubscription;
}

export async function subscribe(runtime: Runtime, session: Session, body: unknown): Promise<void> {
  const subscription = parse(subscriptionSchema, body);
  requireReachableScheme(runtime, 'endpoint', subscription.endpoint);
  const endpoint_hash = sha256(subscription.endpoint);
  const row = {
    endpoint_hash,
    user_id: session.user.id,
    passkey_id: session.passkeyId,
    session_hash: session.hash,
    subscription_sealed: runtime.sealer.seal(place(endpoint_hash), JSON.stringify(subscription)),
  };
  await transaction(runtime.db, (tx) => putSubscription(tx, row, MOST_DEVICES));
}

export async function unsubscribe({ db }: Runtime, { user }: Session, body: unknown): Promise<void> {
  const { endpoint } = parse(z.object({ endpoint: webUrl }), body);
  await deleteSubscriptions(db, user.id, { by: 'endpoint_hash', hash: sha256(endpoint) });
}
