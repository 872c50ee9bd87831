import { errors } from 'oidc-provider';

import type { UserFields } from '../../../adapters/postgres/users.ts';
import { because } from '../../events/reasons.ts';
import type { Catalog, Definitions } from '../../registry/catalog/catalog.ts';
import type { RequestedTerms } from './terms.ts';

/** CIBA Core 13 gives `access_denied` status 403 at the backchannel endpoint, where the library would say 400. */
export class Forbidden extends errors.AccessDenied {
  constructor(description: string) {
    super(description);
    this.status = this.statusCode = 403;
  }
}

/** The first of these scopes of a resource that is restricted, and is not among the permissions. */
export function scopeWithoutPermission(
  catalog: Definitions,
  identifier: string,
  names: readonly string[],
  permissions: readonly string[],
): string | undefined {
  const scopes = catalog.resources.get(identifier)?.scopes ?? [];
  return scopes.find(
    ({ name, restricted }) => restricted && names.includes(name) && !permissions.includes(name),
  )?.name;
}

export function checkPermissions(catalog: Catalog, { resources }: RequestedTerms, user: UserFields): void {
  for (const { identifier, scopes } of resources) {
    const lacked = scopeWithoutPermission(
      catalog,
      identifier,
      scopes.map(({ name }) => name),
      user.permissions,
    );
    if (!lacked) continue;
    const refusal = new Forbidden(`the user does not have the permission for the scope ${lacked}`);
    throw because('missing_permission', refusal, { detail: { scope: lacked } });
  }
}
