import type { PushSubscription } from '../../../adapters/outbound/web-push.ts';
import type { Sql, Transaction } from '../../../adapters/postgres/database.ts';
import {
  deleteFormerChannel,
  formerChannelsOf,
  putFormerChannel,
} from '../../../adapters/postgres/former-channels.ts';
import { subscriptionsOf, type SubscriptionRow } from '../../../adapters/postgres/push-subscriptions.ts';
import type { UserFields } from '../../../adapters/postgres/users.ts';
import type { Runtime } from '../../registry/runtime.ts';

// Where a person hears of changes to their account. A channel that is taken from them goes on hearing for a while,
// or whoever takes the account over would first cut the person off, and then do the rest unheard.

export type Channel = { kind: 'mail'; address: string } | { kind: 'push'; subscription: PushSubscription };

export const FORMER_CHANNEL_DAYS = 30;
const MOST_FORMER = 10;

const placeOfDevice = (endpointHash: string): string => `push subscription ${endpointHash}`;
const placeOfFormer = (id: string): string => `former channel ${id}`;

export const sealSubscription = ({ sealer }: Runtime, endpointHash: string, sent: PushSubscription): string =>
  sealer.seal(placeOfDevice(endpointHash), JSON.stringify(sent));

export function openSubscription({ sealer }: Runtime, row: SubscriptionRow): PushSubscription {
  return JSON.parse(
    sealer.open(placeOfDevice(row.endpoint_hash), row.subscription_sealed),
  ) as PushSubscription;
}

export const deviceIn = (runtime: Runtime, row: SubscriptionRow): Channel => ({
  kind: 'push',
  subscription: openSubscription(runtime, row),
});

/** With other keys, an endpoint has another reader, and so is another channel. */
export function idOfChannel({ keys }: Runtime, userId: string, channel: Channel): string {
  if (channel.kind === 'mail') return keys.mac('channel', userId, channel.address.toLowerCase());
  const { endpoint, keys: reader } = channel.subscription;
  return keys.mac('channel', userId, endpoint, reader.p256dh, reader.auth);
}

export function rememberChannel(
  runtime: Runtime,
  tx: Transaction,
  user_id: string,
  channel: Channel,
  hears: boolean,
): Promise<void> {
  const id = idOfChannel(runtime, user_id, channel);
  const channel_sealed = runtime.sealer.seal(placeOfFormer(id), JSON.stringify(channel));
  const row = { id, user_id, kind: channel.kind, channel_sealed, hears };
  return putFormerChannel(tx, row, FORMER_CHANNEL_DAYS * 86_400);
}

/** True if it was one of the user's former channels. */
export const forgetChannel = (
  runtime: Runtime,
  sql: Sql,
  userId: string,
  channel: Channel,
): Promise<boolean> => deleteFormerChannel(sql, idOfChannel(runtime, userId, channel));

/** The user's address and devices, and those that were lately taken from them, each once. */
export async function channelsOfUser(
  runtime: Runtime,
  tx: Transaction,
  { id, email }: Pick<UserFields, 'id' | 'email'>,
): Promise<Channel[]> {
  const former = (await formerChannelsOf(tx, id, MOST_FORMER)).map(
    (row) => JSON.parse(runtime.sealer.open(placeOfFormer(row.id), row.channel_sealed)) as Channel,
  );
  const devices = (await subscriptionsOf(tx, id)).map((row) => deviceIn(runtime, row));
  const mail: Channel[] = email === null ? [] : [{ kind: 'mail', address: email }];
  const all = [...former, ...devices, ...mail];
  return [...new Map(all.map((channel) => [idOfChannel(runtime, id, channel), channel])).values()];
}
