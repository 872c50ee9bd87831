import { Router } from '@koa/router';
import type { Context, Middleware } from 'koa';

import { notesOf } from '../../adapters/log.ts';
import { recordIfRefusal } from '../../provider/events/refusals.ts';
import { Refusal } from '../../provider/refusal.ts';
import type { KeyScope } from '../../provider/registry/api-keys/api-key.ts';
import { authorise } from '../../provider/registry/api-keys/callers.ts';
import type { Runtime } from '../../provider/registry/runtime.ts';
import { bearerIn } from './request.ts';

/** One path outside the APIs, which takes GET from a caller with any of the scopes. */
export function guardedRoute(
  runtime: Runtime,
  path: string,
  scopes: readonly KeyScope[],
  answer: (ctx: Context) => Promise<void> | void,
): Middleware {
  const router = new Router({ sensitive: true, strict: true });
  router.all(path, async (ctx) => {
    const notes = Object.assign(notesOf(ctx.req), { route: path });
    ctx.set('Cache-Control', 'no-store');
    try {
      notes.actor = (await authorise(runtime, bearerIn(ctx), scopes, ctx.ip)).actor;
    } catch (fault) {
      await recordIfRefusal(runtime, 'monitoring', fault);
      throw fault;
    }
    if (!['GET', 'HEAD'].includes(ctx.method)) {
      ctx.set('Allow', 'GET, HEAD');
      throw new Refusal('method_not_allowed', 'this path takes GET, HEAD');
    }
    await answer(ctx);
  });
  return router.routes() as Middleware;
}
