import { errors, type ClientCredentials } from 'oidc-provider';

import type { Granted } from '../../../adapters/postgres/grants.ts';
import { isUnderPolicy } from '../../approvals/policies/co-approval.ts';
import { namesInScope } from '../../approvals/policies/facts.ts';
import { scopeWithoutPermission } from '../../approvals/terms/permissions.ts';
import { because } from '../../events/reasons.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { mayAskFor, type ClientRules } from '../../registry/clients/client-rules.ts';

/** Nobody approves such a token, so it gets what is restricted only if the admin listed that for the client. */
export function faultOfClientToken(
  catalog: Catalog,
  client: ClientRules,
  resource: string | undefined,
  { scope = '' }: ClientCredentials,
): Error | undefined {
  const { require_passkey, single_use } = catalog.resources.get(resource ?? '') ?? {};
  if (require_passkey || single_use)
    return new errors.InvalidTarget('this resource demands the approval of a user');

  const granted: Granted =
    resource === undefined ? { openid: { scope } } : { resources: { [resource]: scope } };
  if (isUnderPolicy(catalog, granted, client, 'none'))
    return because(
      'needs_ciba',
      new errors.InvalidScope(
        'a policy applies to this scope or resource, so it has to be asked for with CIBA',
        scope,
      ),
    );

  const scopes = namesInScope(scope);
  const barred =
    scopes.find((name) => !mayAskFor(client, name)) ??
    scopeWithoutPermission(catalog, resource ?? '', scopes, client.scopes ?? []);
  return barred === undefined ? undefined : new errors.InvalidScope('requested scope is not allowed', barred);
}
