import type { KoaContextWithOIDC, Provider } from 'oidc-provider';

import { receiptTokenOf } from '../../evidence/receipts/receipts.ts';
import { textOf } from '../../input/parameters.ts';
import { urlAt } from '../../issuer.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { routeNameOf } from '../oidc/library-internals.ts';

/** Tells the client that redeems an approval where its receipt is, and gives it the token that opens it. */
export function useReceiptOffer(provider: Provider, runtime: Runtime): void {
  provider.use(async (koaCtx, next) => {
    const ctx = koaCtx as KoaContextWithOIDC;
    await next();
    if (ctx.status !== 200 || routeNameOf(ctx) !== 'token') return;
    const id = textOf(ctx.oidc.entities.BackchannelAuthenticationRequest?.params, 'request_id');
    if (id === undefined) return;
    Object.assign(ctx.body as object, {
      receipt_uri: urlAt(runtime.rules.issuer, `/receipts/${id}`),
      receipt_token: receiptTokenOf(runtime, id),
    });
  });
}
