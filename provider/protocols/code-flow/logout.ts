import type { Configuration, KoaContextWithOIDC, Provider } from 'oidc-provider';

import { endSession, sessionIn } from '../../approvers/sign-in/sessions.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { routeNameOf } from '../oidc/library-internals.ts';
import type { LibraryPages } from '../oidc/library.ts';

export function logout(
  runtime: Runtime,
  pages: LibraryPages,
): NonNullable<Configuration['features']>['rpInitiatedLogout'] {
  return {
    enabled: true,
    logoutSource: pages.confirmSignOut,
    postLogoutSuccessSource: async (ctx) =>
      pages.signedOut(ctx, (await sessionIn(runtime, ctx)) !== undefined),
  };
}

/** Signing out at a client's request also signs the browser out of the inbox. */
export function useSignOut(provider: Provider, runtime: Runtime): void {
  provider.use(async (koaCtx, next) => {
    const ctx = koaCtx as KoaContextWithOIDC;
    await next();
    if (routeNameOf(ctx) !== 'end_session_confirm' || ctx.status !== 303 || !ctx.oidc.params?.logout) return;
    // The library also comes here to drop its old session when someone else has just signed in.
    const session = await sessionIn(runtime, ctx);
    if (session && session.user.id === ctx.oidc.session?.accountId) await endSession(runtime, ctx, session);
  });
}
