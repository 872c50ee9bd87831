import { errors, type Configuration } from 'oidc-provider';

import { epochSeconds } from '../../adapters/oidc/model.ts';
import { AUTH_METHODS } from '../clients/metadata.ts';
import type { Runtime } from '../runtime.ts';

/** Each `jti` is remembered until its assertion expires, so this bounds that memory too. */
const ASSERTION_LIFETIME = 3600;
const CLOCK_TOLERANCE = 15;

export function clients({ outbound }: Runtime): Configuration {
  return {
    clientAuthMethods: [...AUTH_METHODS],
    clockTolerance: CLOCK_TOLERANCE,
    extraClientMetadata: { properties: ['request_lifetime', 'max_request_lifetime'] },
    clientBasedCORS: () => false,
    fetch: (url) => outbound.get(url instanceof Request ? url.url : url.toString()),

    assertJwtClientAuthClaimsAndHeader(_ctx, { exp }) {
      if (Number(exp) > epochSeconds() + ASSERTION_LIFETIME + CLOCK_TOLERANCE) {
        throw new errors.InvalidClientAuth(`the client_assertion must expire within ${ASSERTION_LIFETIME} s`);
      }
    },
  };
}
