import type { Granted } from '../../../adapters/postgres/grants.ts';
import type { UserRow } from '../../../adapters/postgres/users.ts';
import { namesInScope } from '../../approvals/policies/facts.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { GROUPS_SCOPE } from '../../registry/catalog/standard-scopes.ts';
import { mayAskFor, type ClientRules } from '../../registry/clients/client-rules.ts';

/**
 * The value of the claim `groups`, by the scopes through which a grant reaches it. A claim of that name that is stored
 * on the user comes only through a scope of the admin's, and the user's real groups only through the scope `groups`.
 */
export function groupsClaim(
  { scopes }: Catalog,
  client: ClientRules,
  { openid }: Granted,
  user: UserRow,
): unknown {
  const isNamed = openid?.claims?.includes('groups') === true;
  const through = [...scopes].filter(
    ([name, { claims }]) =>
      claims.includes('groups') &&
      (namesInScope(openid?.scope).includes(name) || (isNamed && mayAskFor(client, name))),
  );
  const stored = through.some(([, scope]) => scope !== GROUPS_SCOPE) ? user.claims.groups : undefined;
  return stored ?? (through.some(([name]) => name === 'groups') ? user.groups : undefined);
}
