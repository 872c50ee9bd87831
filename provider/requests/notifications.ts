import { listeningAuthenticators } from '../../adapters/postgres/api-keys.ts';
import type { Transaction } from '../../adapters/postgres/database.ts';
import type { RequestRow } from '../../adapters/postgres/requests.ts';
import type { Runtime } from '../runtime.ts';

// What a transition owes, and to whom. The notifier pays it, off the request path.

interface Ping {
  authReqId: string;
  notificationToken: string;
}

const place = (requestId: string): string => `ping ${requestId}`;

export function sealPing({ sealer }: Runtime, requestId: string, ping: Ping): string {
  return sealer.seal(place(requestId), JSON.stringify(ping));
}

export function pingOf({ sealer }: Runtime, { id, ping_sealed }: RequestRow): Ping | undefined {
  return ping_sealed ? (JSON.parse(sealer.open(place(id), ping_sealed)) as Ping) : undefined;
}

export async function owePing({ queue }: Runtime, tx: Transaction, request: RequestRow): Promise<void> {
  if (!request.ping_sealed) return;
  await queue.add(tx, `client:${request.client_id}`, { channel: 'ping', request_id: request.id });
}

export async function oweWebhooks({ queue }: Runtime, tx: Transaction, request: RequestRow): Promise<void> {
  for (const api_key_id of await listeningAuthenticators(tx)) {
    await queue.add(tx, `api-key:${api_key_id}`, { channel: 'webhook', request_id: request.id, api_key_id });
  }
}
