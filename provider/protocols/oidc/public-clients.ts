import { errors, type Client, type KoaContextWithOIDC, type Provider } from 'oidc-provider';

import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import { routeNameOf } from './library-internals.ts';

/** Whether a page at this origin may call as the client: it has to be public, and able to get its codes there. */
export function isOwnOrigin(client: Client, origin: string): boolean {
  if (!clientRulesOf(client).isPublic) return false;
  return (client.redirectUris ?? []).some((uri) => {
    const { protocol, host, hostname } = new URL(uri);
    if (host === '') return false;
    // Such a client's http addresses are all on loopback, where it may have any port.
    const anyPort = protocol === 'http:' && client.applicationType === 'native';
    return anyPort ? origin.replace(/:\d+$/, '') === `http://${hostname}` : origin === `${protocol}//${host}`;
  });
}

/** CIBA Core 7.1 and RFC 7662 2.1. */
const NEED_CREDENTIALS = ['backchannel_authentication', 'introspection'];

/** The library takes a public client's id as its authentication, at every endpoint. */
export function usePublicClientCheck(provider: Provider): void {
  provider.use(async (koaCtx, next) => {
    const ctx = koaCtx as KoaContextWithOIDC;
    await next();
    const client = NEED_CREDENTIALS.includes(routeNameOf(ctx) ?? '') && ctx.oidc.client;
    if (client && clientRulesOf(client).isPublic)
      throw new errors.InvalidClientAuth('a public client cannot use this endpoint, which needs credentials');
  });
}
