import { mock } from 'node:test';

import { Router } from '@koa/router';
import Koa from 'koa';
import LibraryRouter from 'oidc-provider/lib/helpers/router.js';

import { callAt, OAUTH_PATHS } from '../../../provider/protocols/dialects/aliases.ts';
import { ROUTES } from '../../../provider/protocols/oidc/routes.ts';

const LIBRARY_METHODS = ['get', 'post', 'put', 'delete', 'options'];

/** These become a GET ahead of the library, with no router. */
const POSTED = [ROUTES.authorization, ROUTES.end_session].map((path) => `POST ${path}`);

/** A router adds HEAD to each GET, and lists every method there is for `all`. */
const methodsOf = ({ methods }) =>
  methods.includes('TRACE') ? ['ALL'] : methods.filter((one) => one !== 'HEAD');

/** Watches what a server registers from now on. The library adds its routes when it is first used. */
export function watchRoutes() {
  const ours = mock.method(Router.prototype, 'register').mock;
  const used = mock.method(Koa.prototype, 'use').mock;
  const theirs = LIBRARY_METHODS.map((method) => [method, mock.method(LibraryRouter.prototype, method).mock]);

  return {
    /** Each as `METHOD /path`. */
    routes() {
      const layers = ours.calls.flatMap((call) => call.this.stack);
      const library = theirs.flatMap(([method, { calls }]) =>
        calls.flatMap(({ arguments: [, path] }) =>
          [path, ...OAUTH_PATHS.filter((alias) => ROUTES[callAt(alias).route] === path)].map(
            (one) => `${method.toUpperCase()} ${one}`,
          ),
        ),
      );
      const own = layers.flatMap((layer) => methodsOf(layer).map((method) => `${method} ${layer.path}`));
      return [...new Set([...own, ...library, ...POSTED])].sort();
    },

    /** The source of each middleware of the outermost app that looks at the path without a router. */
    routingByHand: () =>
      used.calls
        .filter((call) => call.this === used.calls[0].this)
        .map(({ arguments: [middleware] }) => middleware)
        .filter((middleware) => !middleware.router && /ctx\.(path|url)\b/.test(middleware))
        .map(String),
  };
}
