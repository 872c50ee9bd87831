import type { JSONWebKeySet } from 'jose';
import type { Provider } from 'oidc-provider';

import { calledPathOf } from '../oidc/library-internals.ts';
import { RSA_KEYS_PATH } from './aliases.ts';

/**
 * Auth0 publishes only RSA keys, and verifiers that were written for it can fail on the whole set when they meet
 * another kind, as auth0-python's does. This gives them the same set without those.
 */
export function useRsaKeys(provider: Provider): void {
  provider.use(async (ctx, next) => {
    await next();
    if (ctx.status !== 200 || calledPathOf(ctx.req) !== RSA_KEYS_PATH) return;

    const { type } = ctx;
    ctx.body = { keys: (ctx.body as JSONWebKeySet).keys.filter(({ kty }) => kty === 'RSA') };
    ctx.type = type;
  });
}
