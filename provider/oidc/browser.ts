import { errors, interactionPolicy, type Configuration } from 'oidc-provider';

import type { Runtime } from '../runtime.ts';

/** There is no sign-in page, so /authorize checks a request and then refuses it. */
export function browser({ sealer }: Runtime): Configuration {
  const policy = interactionPolicy.base();
  const refuse = new interactionPolicy.Check('no_sign_in', 'there is no sign-in page', () => {
    throw new errors.AccessDenied('this server has no browser sign-in: use the CIBA grant');
  });
  policy.get('login')?.checks.add(refuse, 0);

  return {
    responseTypes: ['code'],
    interactions: { policy },
    cookies: { keys: [sealer.derive('cookies')] },
    renderError(ctx, out) {
      ctx.body = out;
    },
  };
}
