import { mock } from 'node:test';

import { send } from '../../support/callers.js';

const LIBRARY_METHODS = ['get', 'post', 'put', 'delete', 'options'];

/** Other providers' paths. No router knows them, so they are found by calling. */
export const ALIASES = {
  backchannel: ['/connect/ciba', '/ciba/bc-authorize'],
  token: ['/connect/token', '/token', '/oauth2/token'],
  userinfo: ['/connect/userinfo', '/oauth2/userinfo'],
  introspection: ['/connect/introspect'],
  revocation: ['/connect/revocation'],
};

/** What a parameter is called makes no difference to a caller. */
export const withoutParameterNames = (path) => path.replace(/:\w+|\{\w+\}/g, '{}');

const routeFact = (method, path) => ['route', withoutParameterNames(path), `serves ${method}`];

/** A router adds HEAD to each GET. A route for all methods takes GET, and refuses the others itself. */
const methodsOf = ({ methods }) =>
  methods.includes('TRACE') ? ['GET'] : methods.filter((method) => method !== 'HEAD');

async function* aliasFacts(server) {
  const preflight = { origin: 'https://app.example.com', 'access-control-request-method': 'POST' };
  for (const path of Object.values(ALIASES).flat()) {
    for (const method of ['GET', 'POST', 'OPTIONS']) {
      const { status } = await send(server.url(path), {
        method,
        headers: method === 'OPTIONS' ? preflight : {},
      });
      if (status !== 404 && status !== 405) yield routeFact(method, path);
    }
  }
}

/** Watches what the next server registers. Gives the reader of its routes. */
export async function watchRoutes(checkout) {
  const { Router } = await checkout.load('node_modules/@koa/router/dist/index.mjs');
  const { default: LibraryRouter } = await checkout.load('node_modules/oidc-provider/lib/helpers/router.js');
  const ours = mock.method(Router.prototype, 'register').mock;
  const theirs = LIBRARY_METHODS.map((method) => [method, mock.method(LibraryRouter.prototype, method).mock]);

  return async function* routeFacts({ server }) {
    // The library adds its routes when it is first used, which this does.
    yield* aliasFacts(server);
    if (ours.callCount() === 0) throw new Error('the server does not use the router that was watched');
    for (const layer of new Set(ours.calls.flatMap((call) => call.this.stack)))
      yield* methodsOf(layer).map((method) => routeFact(method, layer.path));
    ours.restore();
    for (const [method, watched] of theirs) {
      yield* watched.calls.map(({ arguments: [, path] }) => routeFact(method.toUpperCase(), path));
      watched.restore();
    }
  };
}
