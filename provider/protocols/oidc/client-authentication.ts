import { errors, type Configuration } from 'oidc-provider';

import { epochSeconds } from '../../../adapters/oidc/model.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { AUTH_METHODS } from '../../registry/clients/auth-methods.ts';
import { clientRulesOf, RULE_FIELDS } from '../../registry/clients/client-rules.ts';
import { fapiFaultIn } from '../../registry/clients/fapi.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { isOwnOrigin } from './public-clients.ts';

/** Each `jti` is remembered until its assertion or request object expires, so this bounds that memory too. */
export const SIGNED_LIFETIME = 3600;
export const CLOCK_TOLERANCE = 15;

export function clientAuthentication({ outbound }: Runtime, catalog: Catalog): Configuration {
  return {
    clientAuthMethods: [...AUTH_METHODS],
    clockTolerance: CLOCK_TOLERANCE,
    extraClientMetadata: { properties: RULE_FIELDS },
    // A client's own list is in its rules, where a type that has since been deleted does no harm.
    clientDefaults: { authorization_details_types: [...catalog.detailTypes.keys()] },
    // Otherwise the document would be fetched, and have to answer, each time that the client is loaded anew.
    sectorIdentifierUriValidate: (client) => client.being_registered === true,
    clientBasedCORS: (_ctx, origin, client) => isOwnOrigin(client, origin),
    fetch: (url) => outbound.get(url instanceof Request ? url.url : url.toString()),

    assertJwtClientAuthClaimsAndHeader({ oidc }, { exp }, _header, client) {
      const fault = fapiFaultIn(
        clientRulesOf(client),
        'client_assertion',
        String(oidc.params?.client_assertion),
      );
      if (fault) throw new errors.InvalidClientAuth(fault);
      if (Number(exp) > epochSeconds() + SIGNED_LIFETIME + CLOCK_TOLERANCE) {
        throw new errors.InvalidClientAuth(`the client_assertion must expire within ${SIGNED_LIFETIME} s`);
      }
    },
  };
}
