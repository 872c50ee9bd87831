import { cachedClient } from '../../../adapters/postgres/client-cache.ts';
import { networkOf } from '../../input/network.ts';
import { Refusal } from '../../refusal.ts';
import { isPublic } from '../../registry/clients/public-client.ts';
import type { Runtime } from '../../registry/runtime.ts';

const STEPS_PER_MINUTE = 1200;

/** The parameters of each sign-in and sign-out are stored, and anyone can begin one. So each KiB of them counts. */
export async function countStep({ volatile }: Runtime, ip: string, bytes: number): Promise<void> {
  const wait = await volatile
    .limit('sign-in-steps', STEPS_PER_MINUTE, 60)
    .take(networkOf(ip), Math.ceil(bytes / 1024));
  if (wait === 0) return;
  const cause = `too many sign-ins and sign-outs from this address: try again in ${wait} s`;
  throw new Refusal('too_many_requests', cause, wait);
}

/** Anyone can push a request as a public client too. Even one that is refused can leave its DPoP proof stored. */
export async function countPush(runtime: Runtime, ip: string, form: URLSearchParams): Promise<void> {
  const id = form.get('client_id');
  const client = id !== null && (await cachedClient(runtime, id));
  if (client && isPublic(client.metadata)) await countStep(runtime, ip, form.toString().length);
}
