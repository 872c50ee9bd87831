import { errors, type KoaContextWithOIDC } from 'oidc-provider';

import { namesInScope } from '../../approvals/policies/facts.ts';
import { checkScopesStayWithDetails } from '../../approvals/terms/details.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { clientRulesOf, mayAskFor } from '../../registry/clients/client-rules.ts';
import { faultOfClientToken } from './client-credentials.ts';
import { checkProofForToken } from './dpop.ts';

/** An admin may have tightened the client since the user approved. */
function checkApproval(catalog: Catalog, { oidc }: KoaContextWithOIDC): void {
  const client = clientRulesOf(oidc.client);
  const { Grant: grant, AccessToken: token, AuthorizationCode: code } = oidc.entities;
  // The library checks this when a sign-in begins, which can be before the client was made public.
  if (code && !code.codeChallenge && client.requirePkce)
    throw new errors.InvalidGrant('the client now has to use PKCE, and this sign-in began without it');

  const scopes = namesInScope(token?.scope);
  const barred = [...namesInScope(grant?.getOIDCScope()), ...scopes].find(
    (scope) => !mayAskFor(client, scope),
  );
  if (barred) throw new errors.InvalidGrant(`the client is no longer allowed the scope ${barred}`);

  const resource = token?.resourceServer?.identifier();
  if (resource !== undefined && !Object.hasOwn(grant?.resources ?? {}, resource))
    throw new errors.InvalidTarget('the user has not approved this resource');

  if (resource !== undefined) {
    checkScopesStayWithDetails(
      catalog,
      { details: grant?.rar ?? [], scopes: namesInScope(grant?.resources?.[resource]) },
      { details: token?.rar ?? [], scopes },
    );
  }
  if (oidc.params?.grant_type === 'refresh_token' && token?.extra?.single_use) {
    throw new errors.InvalidTarget('this resource is single-use: each of its tokens takes an approval');
  }

  const withheld = grant
    ?.getOIDCClaims()
    .find(
      (claim) =>
        ![...catalog.scopes].some(([name, { claims }]) => claims.includes(claim) && mayAskFor(client, name)),
    );
  if (withheld) throw new errors.InvalidGrant(`the client is no longer allowed the claim ${withheld}`);
}

/** The last check on a token answer that the library has built, before it is committed. */
export function checkBeforeIssuing(catalog: Catalog, ctx: KoaContextWithOIDC): void {
  checkProofForToken(ctx);
  const {
    client,
    entities: { ClientCredentials: token },
  } = ctx.oidc;
  if (!token) {
    checkApproval(catalog, ctx);
    return;
  }
  const fault = faultOfClientToken(catalog, clientRulesOf(client), token.resourceServer?.identifier(), token);
  if (fault) throw fault;
}
