import { errors, type KoaContextWithOIDC } from 'oidc-provider';

import { isUnderPolicy } from '../../approvals/policies/co-approval.ts';
import { scopeWithoutPermission } from '../../approvals/terms/permissions.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { clientRulesOf, mayAskFor } from '../../registry/clients/client-rules.ts';
import type { UserAccount } from './accounts.ts';
import { checkProofForToken } from './dpop.ts';

const listed = (scope: string | undefined): string[] => scope?.split(' ').filter(Boolean) ?? [];

/** Nobody approves such a token, so it gets what is restricted only if the admin listed that for the client. */
function checkClientCredentials(catalog: Catalog, { oidc }: KoaContextWithOIDC): void {
  const client = clientRulesOf(oidc.client);
  const token = oidc.entities.ClientCredentials;
  const scopes = listed(token?.scope);
  const resource = token?.resourceServer?.identifier() ?? '';
  const { require_passkey, single_use } = catalog.resources.get(resource) ?? {};
  if (require_passkey || single_use)
    throw new errors.InvalidTarget('this resource demands the approval of a user');
  if (isUnderPolicy(catalog, { scopes, detailTypes: [] }))
    throw new errors.InvalidScope(
      'a policy applies to this scope, so it has to be asked for with CIBA',
      scopes.join(' '),
    );
  const barred =
    scopes.find((scope) => !mayAskFor(client, scope)) ??
    scopeWithoutPermission(catalog, resource, scopes, client.scopes ?? []);
  if (barred) throw new errors.InvalidScope('requested scope is not allowed', barred);
}

/** An admin may have narrowed the client's scope, or the user's permissions, since the user approved. */
function checkApproval(catalog: Catalog, { oidc }: KoaContextWithOIDC): void {
  const client = clientRulesOf(oidc.client);
  const { Grant: grant, AccessToken: token } = oidc.entities;
  const scopes = listed(token?.scope);
  const barred = [...listed(grant?.getOIDCScope()), ...scopes].find((scope) => !mayAskFor(client, scope));
  if (barred) throw new errors.InvalidGrant(`the client is no longer allowed the scope ${barred}`);

  const resource = token?.resourceServer?.identifier();
  if (resource !== undefined && !Object.hasOwn(grant?.resources ?? {}, resource))
    throw new errors.InvalidTarget('the user has not approved this resource');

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

  const lacked = scopeWithoutPermission(
    catalog,
    resource ?? '',
    scopes,
    (oidc.account as UserAccount).user.permissions,
  );
  if (lacked) throw new errors.InvalidGrant(`the user no longer has the permission for the scope ${lacked}`);
}

/** The last check on a token answer that the library has built, before it is committed. */
export function checkBeforeIssuing(catalog: Catalog, ctx: KoaContextWithOIDC): void {
  checkProofForToken(ctx);
  if (ctx.oidc.entities.ClientCredentials) checkClientCredentials(catalog, ctx);
  else checkApproval(catalog, ctx);
}
