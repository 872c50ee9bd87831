import type { CIBAConfiguration, Client, Configuration, KoaContextWithOIDC } from 'oidc-provider';

import { matchingCodeOf } from '../../approvals/voting/number-matching.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { resolveHintToken } from '../hint-validator/login-hint-token.ts';
import { resolveLoginHint } from '../hint-validator/login-hint.ts';
import type { UserAccount } from '../oidc/accounts.ts';
import { checkBindingMessage, checkParameters, lifetimeOf } from './parameters.ts';
import { userCodeCheck } from './user-codes.ts';

function clientOf({ oidc: { client } }: KoaContextWithOIDC): Client {
  if (!client) throw new Error('the library has not authenticated a client');
  return client;
}

export function backchannel(runtime: Runtime, catalog: Catalog): CIBAConfiguration {
  const checkUserCode = userCodeCheck(runtime);
  return {
    enabled: true,
    deliveryModes: ['poll', 'ping'],

    // This hook runs on every request after the client is known and before the user is looked up.
    validateRequestContext: (ctx) => checkParameters(ctx.oidc.params ?? {}, clientRulesOf(clientOf(ctx))),

    validateBindingMessage: (_ctx, message) => checkBindingMessage(message),

    processLoginHint: (ctx, hint) => resolveLoginHint(runtime, clientRulesOf(clientOf(ctx)), hint ?? ''),

    processLoginHintToken: (ctx, token) => resolveHintToken(runtime, catalog, clientOf(ctx), token ?? ''),

    verifyUserCode(ctx, account, code) {
      const client = clientOf(ctx);
      const asker = { id: client.clientId, sendsCodes: client.backchannelUserCodeParameter === true };
      return checkUserCode((account as UserAccount).user, asker, code);
    },

    // Saving the request has already queued its notifications. What is left is to finish the acknowledgement.
    triggerAuthenticationDevice(ctx, request, _account, client) {
      Object.assign(ctx.body as object, {
        interval: runtime.rules.pollInterval,
        ...(clientRulesOf(client).numberMatching && {
          number_matching_code: matchingCodeOf(runtime, request.jti),
        }),
      });
    },
  };
}

export const BACKCHANNEL_LIFETIMES: Configuration['ttl'] = {
  BackchannelAuthenticationRequest: (ctx, _request, client) => lifetimeOf(ctx.oidc.params, client),
};
