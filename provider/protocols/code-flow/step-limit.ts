import type { KoaContextWithOIDC, Provider } from 'oidc-provider';

import { notesOf } from '../../../adapters/log.ts';
import { networkOf } from '../../input/network.ts';
import { Refusal } from '../../refusal.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { routeNameOf } from '../oidc/library-internals.ts';
import { TryLater } from '../oidc/try-later.ts';

const STEPS_PER_MINUTE = 1200;

/**
 * The parameters of each sign-in and sign-out are stored, and anyone can begin one. So a step counts once for each
 * KiB of them. Gives the refusal, if the address has begun too many.
 */
export async function countStep(
  { volatile }: Runtime,
  ip: string,
  bytes: number,
): Promise<Refusal | undefined> {
  const wait = await volatile
    .limit('sign-in-steps', STEPS_PER_MINUTE, 60)
    .take(networkOf(ip), Math.ceil(bytes / 1024));
  const cause = `too many sign-ins and sign-outs from this address: try again in ${wait} s`;
  return wait > 0 ? new Refusal('too_many_requests', cause, wait) : undefined;
}

/** Anyone can push a request as a public client too. This goes inside the single commit, so a refused one is not stored. */
export function usePushLimit(provider: Provider, runtime: Runtime): void {
  provider.use(async (koaCtx, next) => {
    const ctx = koaCtx as KoaContextWithOIDC;
    await next();
    const isPushed = ctx.status === 201 && routeNameOf(ctx) === 'pushed_authorization_request';
    if (!isPushed || !clientRulesOf(ctx.oidc.client).isPublic) return;
    const refusal = await countStep(runtime, notesOf(ctx.req).ip ?? '', JSON.stringify(ctx.oidc.body).length);
    if (refusal) throw new TryLater(429, refusal.code, refusal.message, refusal.retryAfter ?? 60);
  });
}
