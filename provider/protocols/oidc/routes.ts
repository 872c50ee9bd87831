import { errors, type KoaContextWithOIDC, type Provider } from 'oidc-provider';

import { routeNameOf, routeOf } from './library-internals.ts';

export const ROUTES = {
  authorization: '/authorize',
  backchannel_authentication: '/bc-authorize',
  end_session: '/logout',
  introspection: '/oauth/introspect',
  revocation: '/oauth/revoke',
  jwks: '/.well-known/jwks.json',
  pushed_authorization_request: '/oauth/par',
  token: '/oauth/token',
  userinfo: '/userinfo',
};

/** Served by Countersign's own registry, not by the library. */
export const REGISTRATION_ROUTE = '/oauth/register';

/** The routes that a browser opens, by the library's names for them. */
const BROWSER_ROUTES = [
  'authorization',
  'resume',
  'end_session',
  'end_session_confirm',
  'end_session_success',
];

/** Whether an error is to be shown as a page. A program gets JSON, whatever it says that it accepts. */
export const wantsPage = (ctx: KoaContextWithOIDC): boolean =>
  BROWSER_ROUTES.includes(routeNameOf(ctx) ?? '') && ctx.accepts('json', 'html') === 'html';

const METHODS = new Map([
  [ROUTES.authorization, 'GET, POST'],
  [ROUTES.backchannel_authentication, 'POST'],
  [ROUTES.end_session, 'GET, POST'],
  [ROUTES.pushed_authorization_request, 'POST'],
  [ROUTES.introspection, 'POST'],
  [ROUTES.revocation, 'POST'],
  [REGISTRATION_ROUTE, 'POST'],
  [ROUTES.jwks, 'GET'],
  [ROUTES.token, 'POST'],
  [ROUTES.userinfo, 'GET, POST'],
  ['/.well-known/openid-configuration', 'GET'],
  ['/.well-known/oauth-authorization-server', 'GET'],
]);

/** Answers in JSON what no route took. */
export function useRouteAnswers(provider: Provider): void {
  provider.use(async (koaCtx, next) => {
    const ctx = koaCtx as KoaContextWithOIDC;
    await next();

    if (!routeOf(ctx)) {
      const allowed = METHODS.get(ctx.path);
      if (!allowed) throw new errors.InvalidRequest('there is nothing at this path', 404);
      ctx.set('Allow', allowed);
      throw new errors.InvalidRequest(`this endpoint takes ${allowed}`, 405);
    }
  });
}
