import type { Configuration } from 'oidc-provider';

import { grantReadIn } from '../../../adapters/oidc/grant-model.ts';
import {
  ASYMMETRIC_ALGORITHMS,
  CONTENT_ENCRYPTIONS,
  KEY_ENCRYPTIONS,
  SIGNING_ALGORITHMS,
} from '../../registry/algorithms.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import type { Rules } from '../../services.ts';

export const TOKEN_ALGORITHMS: Configuration['enabledJWA'] = {
  idTokenSigningAlgValues: [...SIGNING_ALGORITHMS],
  requestObjectSigningAlgValues: [...ASYMMETRIC_ALGORITHMS],
  dPoPSigningAlgValues: [...ASYMMETRIC_ALGORITHMS],
  idTokenEncryptionAlgValues: [...KEY_ENCRYPTIONS],
  idTokenEncryptionEncValues: [...CONTENT_ENCRYPTIONS],
  requestObjectEncryptionAlgValues: [],
};

export function tokens({ signingKeys: keys, resources }: Catalog): Configuration {
  return {
    jwks: { keys },
    rotateRefreshToken: ({ oidc }) => clientRulesOf(oidc.client).rotateRefreshTokens,

    // RFC 9068 2.2.1: an API can tell how, and when, the person approved.
    extraTokenClaims(ctx, token) {
      const { entities } = ctx.oidc;
      const resource = token.resourceServer?.identifier() ?? '';
      // What was approved for one use stays so, even if its resource no longer is.
      const once =
        resources.get(resource)?.single_use || grantReadIn(ctx)?.grounds.single_use.includes(resource);
      const single_use = once ? true : undefined;
      const source =
        entities.BackchannelAuthenticationRequest ?? entities.AuthorizationCode ?? entities.RefreshToken;
      return source && { auth_time: source.authTime, acr: source.acr, amr: source.amr, single_use };
    },
  };
}

export function tokenLifetimes(rules: Rules): Configuration['ttl'] {
  return {
    AccessToken: rules.accessTokenLifetime,
    ClientCredentials: rules.accessTokenLifetime,
    IdToken: rules.accessTokenLifetime,
    // A rotated token ends when the first of its line would have, which is what the person was told.
    RefreshToken: (_ctx, token) => Math.max(1, rules.refreshTokenLifetime - token.totalLifetime()),
  };
}
