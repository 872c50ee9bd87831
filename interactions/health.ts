import { Router } from '@koa/router';
import type { Middleware } from 'koa';

import { notesOf } from '../adapters/log.ts';
import { probeStores } from '../provider/admin/upkeep/readiness.ts';
import type { Runtime } from '../provider/registry/runtime.ts';

const PROBES = ['/healthz', '/readyz'];

export function isProbe(path: string | undefined): boolean {
  return PROBES.includes(path ?? '');
}

/** /healthz: the process answers. /readyz: so do its stores. */
export function health(runtime: Runtime): Middleware {
  const router = new Router({ sensitive: true, strict: true });
  router.get(PROBES, async (ctx) => {
    notesOf(ctx.req).route = ctx.path;
    ctx.set('Cache-Control', 'no-store');

    const stores = ctx.path === '/readyz' ? await probeStores(runtime) : undefined;
    const ready = Object.values(stores ?? {}).every(Boolean);
    if (!ready) ctx.set('Retry-After', '1');
    ctx.status = ready ? 200 : 503;
    ctx.body = { status: ready ? 'ok' : 'unavailable', stores };
  });
  return router.routes() as Middleware;
}
