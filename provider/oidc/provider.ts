import type { EventEmitter } from 'node:events';

import type { JWK } from 'jose';
import { errors, Provider } from 'oidc-provider';

import { createAdapter } from '../../adapters/oidc/adapter.ts';
import { requestView } from '../ciba/request-view.ts';
import type { Runtime } from '../runtime.ts';
import { accounts } from './accounts.ts';
import { backchannel } from './backchannel.ts';
import { browser } from './browser.ts';
import { clients } from './clients.ts';
import { useSingleCommit } from './commit.ts';
import { useErrorAnswers } from './error-answers.ts';
import { pinToIssuer } from './library-internals.ts';
import { ROUTES, useRouteAnswers } from './routes.ts';
import { tokens } from './tokens.ts';

export function createProvider(runtime: Runtime, signingKeys: JWK[]): Provider {
  const provider = new Provider(runtime.rules.issuer, {
    adapter: createAdapter(runtime, requestView(runtime)),
    routes: ROUTES,
    ...accounts(runtime),
    ...browser(runtime),
    ...clients(runtime),
    ...tokens(runtime.rules, signingKeys),
    features: {
      ciba: backchannel(runtime),
      clientCredentials: { enabled: true },
      jwtUserinfo: { enabled: true },
      // On, so that a `resource` is refused instead of ignored.
      resourceIndicators: {
        enabled: true,
        getResourceServerInfo() {
          throw new errors.InvalidTarget('no such resource is registered');
        },
      },
      // The library turns these on unless told otherwise.
      devInteractions: { enabled: false },
      dPoP: { enabled: false },
      pushedAuthorizationRequests: { enabled: false },
      rpInitiatedLogout: { enabled: false },
    },
  });

  pinToIssuer(provider);
  // Koa would print these to the console. By now they can only be faults of the connection.
  (provider as EventEmitter).on('error', (err: unknown) => runtime.log.debug({ err }, 'a connection failed'));

  // Outermost first.
  useErrorAnswers(provider, runtime);
  useRouteAnswers(provider);
  useSingleCommit(provider, runtime);
  return provider;
}
