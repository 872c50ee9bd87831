import {
  errors,
  type Configuration,
  type KoaContextWithOIDC,
  type RichAuthorizationRequestsActiveConfiguration,
} from 'oidc-provider';

import { grantReadIn } from '../../../adapters/oidc/grant-model.ts';
import type { Detail } from '../../../adapters/postgres/terms.ts';
import { checkTypeAllowed, detailsForToken, parseDetails } from '../../approvals/terms/details.ts';
import { meantFor } from '../../approvals/terms/locations.ts';
import { resourceFor } from '../../approvals/terms/terms.ts';
import { textOf } from '../../input/parameters.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { clientRulesOf, type ClientRules } from '../../registry/clients/client-rules.ts';

type Features = NonNullable<Configuration['features']>;

/** RFC 9068 3: the one API that has the scopes asked for. With several, the client has to name it. */
function impliedBy({ resources }: Catalog, client: ClientRules, scope = ''): string | undefined {
  const asked = scope.split(' ');
  const fitting = [...resources.values()].filter(
    ({ identifier, scopes }) =>
      scopes.some(({ name }) => asked.includes(name)) && (client.resources?.includes(identifier) ?? true),
  );
  return fitting.length === 1 ? fitting[0]?.identifier : undefined;
}

/** RFC 8707. */
export function resourceIndicators(catalog: Catalog): Features['resourceIndicators'] {
  return {
    enabled: true,

    defaultResource({ oidc }, client, several) {
      const clientRules = clientRulesOf(client);
      const { params, body, entities } = oidc;
      if (oidc.route !== 'token' || params?.grant_type === 'client_credentials') {
        return clientRules.defaultResource ?? impliedBy(catalog, clientRules, textOf(params, 'scope'));
      }
      // A token has one audience. Given the client's own list back, the library refuses it.
      if (body?.resource) return several && [...several];
      // With details, the library asks before it has loaded the approval. Given a list, it asks again afterwards.
      if (!several) return ['urn:countersign:as-approved'];
      const source =
        entities.BackchannelAuthenticationRequest ?? entities.AuthorizationCode ?? entities.RefreshToken;
      const approved = [source?.resource ?? []].flat();
      return approved.find((resource) => resource === clientRules.defaultResource) ?? approved[0];
    },

    // A refresh that asks for openid and for no API's scope is the way to a token that opens /userinfo.
    useGrantedResource({ oidc: { params } }) {
      const scopes = textOf(params, 'scope')?.split(' ') ?? [];
      return !(scopes.includes('openid') && scopes.every((scope) => catalog.scopes.has(scope)));
    },

    getResourceServerInfo(_ctx, identifier, client) {
      const { scopes, audience, access_token_format } = resourceFor(
        catalog,
        clientRulesOf(client),
        identifier,
      );
      return {
        scope: scopes.map(({ name }) => name).join(' '),
        audience,
        accessTokenFormat: access_token_format,
        jwt: { sign: { alg: client.idTokenSignedResponseAlg as 'RS256' } },
      };
    },
  };
}

const detailsSent = ({ oidc }: KoaContextWithOIDC): Detail[] =>
  parseDetails(textOf(oidc.params, 'authorization_details'));

/** RFC 9396. The entries themselves are checked with the rest of the request, in `check-requested-terms.ts`. */
export function richAuthorizationRequests(
  catalog: Catalog,
): Required<RichAuthorizationRequestsActiveConfiguration> {
  const types = [...catalog.detailTypes.keys()].map((type) => {
    const validate = ({ oidc }: KoaContextWithOIDC): void =>
      checkTypeAllowed(catalog, clientRulesOf(oidc.client), type);
    return [type, { validate }] as const;
  });

  return {
    enabled: true,
    types: Object.fromEntries(types),

    // Details always lead to a consent page, so the request's are the ones that were just approved.
    authorizationDetailsForGrantSource: (ctx) => detailsSent(ctx),

    authorizationDetailsForAccessToken(ctx, token, source) {
      if (!source)
        throw new errors.InvalidAuthorizationDetails('authorization_details need the approval of a user');
      const api = token.resourceServer?.identifier();
      const grant = grantReadIn(ctx);
      if (!grant) throw new Error('the library is making a token from no grant');
      const isForItsApi = api ? meantFor(catalog, grant, api) : () => true;
      const details = detailsForToken(source.rar ?? [], detailsSent(ctx), isForItsApi);
      // A token without an audience is for /userinfo, and must not look like a licence to act.
      if (!token.resourceServer) return undefined;
      for (const { type } of details) checkTypeAllowed(catalog, clientRulesOf(ctx.oidc.client), type);
      return details;
    },

    authorizationDetailsForIntrospection: (_ctx, token) => token.rar,
  };
}
