import { isDeepStrictEqual } from 'node:util';

import { z } from 'zod';

import { sha256 } from '../../../adapters/crypto/bearer-values.ts';
import { arePushKeys, type PushSubscription } from '../../../adapters/outbound/web-push.ts';
import { audit } from '../../../adapters/postgres/audit-events.ts';
import { transaction, type Sql, type Transaction } from '../../../adapters/postgres/database.ts';
import { findPasskey } from '../../../adapters/postgres/passkeys.ts';
import {
  findSubscription,
  putSubscription,
  renewSubscription,
  subscriptionsOf,
  type SubscriptionRow,
} from '../../../adapters/postgres/push-subscriptions.ts';
import { users, type UserRow } from '../../../adapters/postgres/users.ts';
import { webUrl } from '../../input/fields.ts';
import { requireReachableScheme } from '../../input/outbound-url.ts';
import { parse } from '../../input/parse.ts';
import { Refusal } from '../../refusal.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { forgetChannel, openSubscription, sealSubscription } from '../notices/channels.ts';
import { removeDevices } from '../notices/device-removal.ts';
import { tell } from '../notices/notices.ts';
import type { Session } from '../sign-in/sessions.ts';
import { countAddition } from './daily-limit.ts';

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

/** Whether the user has this very subscription, which a browser sends on every visit. If so, it is kept fresh. */
async function isRenewal(
  runtime: Runtime,
  sql: Sql,
  row: SubscriptionRow,
  subscription: PushSubscription,
): Promise<boolean> {
  const stored = await findSubscription(sql, row.endpoint_hash);
  const same = stored && isDeepStrictEqual(openSubscription(runtime, stored), subscription);
  return same === true && renewSubscription(sql, row);
}

async function addDevice(
  runtime: Runtime,
  tx: Transaction,
  user: UserRow,
  row: SubscriptionRow,
  subscription: PushSubscription,
): Promise<void> {
  const { user_id, endpoint_hash, passkey_id } = row;
  const actor = `user:${user_id}`;
  await countAddition(runtime, tx, user_id, 'devices');
  // A browser that signs out and in again brings the subscription that it had.
  const returning = await forgetChannel(runtime, tx, user_id, { kind: 'push', subscription });
  if (!returning) await tell(runtime, tx, user, actor, { about: 'push_device' });

  const earlier = await findSubscription(tx, endpoint_hash);
  if (earlier)
    await removeDevices(runtime, tx, { user_id: earlier.user_id, endpoint_hash }, 'system', 'replaced');
  for (const oldest of (await subscriptionsOf(tx, user_id)).slice(MOST_DEVICES - 1))
    await removeDevices(runtime, tx, { user_id, endpoint_hash: oldest.endpoint_hash }, 'system', 'too_many');
  await putSubscription(tx, row);
  await audit(tx, { type: 'push_device.added', actor, user_id, detail: { passkey_id } });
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
    subscription_sealed: sealSubscription(runtime, endpoint_hash, subscription),
  };
  if (await isRenewal(runtime, runtime.db, row, subscription)) return;

  await transaction(runtime.db, async (tx) => {
    const user = await users.lock(tx, row.user_id);
    if (user?.disabled !== false || !(await findPasskey(tx, 'id', row.passkey_id)))
      throw new Refusal('unauthenticated', 'you are signed out: reload the page, and sign in');
    // Another tab may have sent it meanwhile.
    if (!(await isRenewal(runtime, tx, row, subscription)))
      await addDevice(runtime, tx, user, row, subscription);
  });
}

export async function unsubscribe(runtime: Runtime, { user }: Session, body: unknown): Promise<void> {
  const { endpoint } = parse(z.object({ endpoint: webUrl }), body);
  const which = { user_id: user.id, endpoint_hash: sha256(endpoint) };
  await transaction(runtime.db, (tx) => removeDevices(runtime, tx, which, `user:${user.id}`, 'turned_off'));
}
