import type { Middleware } from 'koa';

import { notesOf } from '../../adapters/log.ts';
import { networkOf } from '../../provider/input/network.ts';
import { ROUTES } from '../../provider/protocols/oidc/routes.ts';
import { Refusal } from '../../provider/refusal.ts';
import type { Runtime } from '../../provider/registry/runtime.ts';
import { problemOf } from '../http/problems.ts';
import { answerOAuthError } from '../oauth/errors.ts';
import { showProblem } from '../pages/layout.ts';
import type { Site } from '../pages/site.ts';

const STEPS_PER_MINUTE = 1200;

/**
 * The library stores the parameters of each sign-in and sign-out that a browser begins, and anyone can begin one.
 * So a step counts once for each KiB of its URL.
 */
export function signInLimit({ volatile }: Runtime, site: Site): Middleware {
  const steps = volatile.limit('sign-in-steps', STEPS_PER_MINUTE, 60);

  return async (ctx, next) => {
    // The library's router ignores case.
    const path = `${ctx.path.toLowerCase()}/`;
    const route = [ROUTES.authorization, ROUTES.end_session].find((one) => path.startsWith(`${one}/`));
    if (!route) {
      await next();
      return;
    }
    notesOf(ctx.req).route = route;
    try {
      const wait = await steps.take(networkOf(ctx.ip), Math.ceil(ctx.url.length / 1024));
      if (wait > 0) {
        const cause = `too many sign-ins and sign-outs from this address: try again in ${wait} s`;
        throw new Refusal('too_many_requests', cause, wait);
      }
    } catch (fault) {
      ctx.set('Cache-Control', 'no-store');
      if (ctx.accepts('json', 'html') === 'html') showProblem(ctx, site, problemOf(ctx, fault).detail);
      else answerOAuthError(ctx, fault, ({ code }) => code);
      return;
    }
    await next();
  };
}
