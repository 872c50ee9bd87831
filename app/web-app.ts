import type { RequestListener } from 'node:http';

import type { JWK } from 'jose';
import Koa from 'koa';

import { adminApi } from '../interactions/admin/api.ts';
import { authenticatorApi } from '../interactions/authenticator/api.ts';
import { health } from '../interactions/health.ts';
import { underIssuerPath } from '../interactions/http/issuer-path.ts';
import { problems } from '../interactions/http/problems.ts';
import { requestLog } from '../interactions/http/request-log.ts';
import { userCollection } from '../provider/accounts/users.ts';
import { apiKeyCollection } from '../provider/api-keys/api-keys.ts';
import { clientCollection } from '../provider/clients/clients.ts';
import { createProvider } from '../provider/oidc/provider.ts';
import type { Runtime } from '../provider/runtime.ts';

/** Every route, in the order in which a request meets them. */
export function createWebApp(runtime: Runtime, signingKeys: JWK[], proxies: number): RequestListener {
  const provider = createProvider(runtime, signingKeys);
  const oauth = provider.callback();

  const app = new Koa({ proxy: proxies > 0, maxIpsCount: proxies });
  app.on('error', (err: unknown) => runtime.log.debug({ err }, 'a connection failed'));

  app.use(requestLog(runtime.log));
  app.use(problems);
  app.use(underIssuerPath(runtime.rules.issuer));
  app.use(health(runtime));
  app.use(
    adminApi(runtime, {
      clients: clientCollection(runtime, provider),
      users: userCollection(runtime),
      'api-keys': apiKeyCollection(runtime),
    }),
  );
  app.use(authenticatorApi(runtime));
  app.use((ctx) => {
    ctx.respond = false;
    return oauth(ctx.req, ctx.res);
  });

  const handle = app.callback();
  return (request, response) => void handle(request, response);
}
