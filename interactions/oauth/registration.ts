import { Router, type RouterContext } from '@koa/router';
import type { Middleware } from 'koa';

import { notesOf } from '../../adapters/log.ts';
import type { SelfRegistration } from '../../provider/admin/self-registration/registration.ts';
import { recordIfRefusal } from '../../provider/events/refusals.ts';
import { countingFailure } from '../../provider/failed-authentications.ts';
import { REGISTRATION_ROUTE } from '../../provider/protocols/oidc/routes.ts';
import type { Refusal } from '../../provider/refusal.ts';
import type { Runtime } from '../../provider/registry/runtime.ts';
import { readJson } from '../http/json-body.ts';
import { bearerIn, idIn } from '../http/request.ts';
import { answerOAuthError } from './errors.ts';

/** RFC 7591 3.2.2 and RFC 6750 3.1. */
function codeOf({ code, faults }: Refusal): string {
  if (code === 'unauthenticated') return 'invalid_token';
  if (code === 'forbidden') return 'access_denied';
  if (code === 'too_many_requests') return code;
  return faults[0]?.field.startsWith('redirect_uris') ? 'invalid_redirect_uri' : 'invalid_client_metadata';
}

export function registrationApi(runtime: Runtime, registration: SelfRegistration): Middleware {
  const router = new Router({ sensitive: true });

  function add(
    method: 'post' | 'get' | 'put' | 'delete',
    route: string,
    status: number,
    act: (ctx: RouterContext, token: string) => Promise<unknown>,
  ): void {
    router[method](route, async (ctx) => {
      notesOf(ctx.req).route = route;
      ctx.set('Cache-Control', 'no-store');
      try {
        ctx.body = await countingFailure(runtime, ctx.ip, 'unauthenticated', act(ctx, bearerIn(ctx)));
        ctx.status = status;
      } catch (fault) {
        await recordIfRefusal(runtime, 'registration', fault, { client_id: ctx.params.id });
        answerOAuthError(ctx, fault, codeOf);
        if (ctx.status === 401 && ctx.get('Authorization'))
          ctx.set('WWW-Authenticate', 'Bearer error="invalid_token"');
      }
    });
  }

  const one = `${REGISTRATION_ROUTE}/:id`;
  add('post', REGISTRATION_ROUTE, 201, (ctx, token) => registration.register(token, () => readJson(ctx)));
  add('get', one, 200, (ctx, token) => registration.read(token, idIn(ctx)));
  add('put', one, 200, (ctx, token) => registration.replace(token, idIn(ctx), () => readJson(ctx)));
  add('delete', one, 204, (ctx, token) => registration.remove(token, idIn(ctx)));
  return router.routes() as Middleware;
}
