import { errors, type KoaContextWithOIDC, type Provider } from 'oidc-provider';

import { routeOf } from './library-internals.ts';

export const ROUTES = {
  authorization: '/authorize',
  backchannel_authentication: '/bc-authorize',
  jwks: '/.well-known/jwks.json',
  token: '/oauth/token',
  userinfo: '/userinfo',
};

const METHODS = new Map([
  [ROUTES.authorization, 'GET'],
  [ROUTES.backchannel_authentication, 'POST'],
  [ROUTES.jwks, 'GET'],
  [ROUTES.token, 'POST'],
  [ROUTES.userinfo, 'GET, POST'],
  ['/.well-known/openid-configuration', 'GET'],
  ['/.well-known/oauth-authorization-server', 'GET'],
]);

/** Answers in JSON what no route took, and keeps discovery from offering the code flow, which cannot finish. */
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

    if (ctx.oidc.route === 'discovery' && ctx.status === 200) {
      const metadata = ctx.body as { grant_types_supported: string[] };
      metadata.grant_types_supported = metadata.grant_types_supported.filter(
        (type) => type !== 'authorization_code',
      );
    }
  });
}
