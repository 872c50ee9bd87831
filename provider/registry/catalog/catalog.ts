import type { JWK } from 'jose';
import type { z } from 'zod';

import type { Authenticator } from '../../../adapters/postgres/api-keys.ts';
import type { DefinitionFields, DefinitionRow } from '../../../adapters/postgres/definitions.ts';
import { spellerFor } from '../../input/uri.ts';
import { PASSKEY_ACR } from '../acr.ts';
import type { CatalogKind } from '../records/record-kind.ts';
import { DETAIL_TYPES, type DetailType } from './detail-type.ts';
import { sortByPrecedence } from './policy-precedence.ts';
import { POLICIES, type Policy } from './policy.ts';
import { RESOURCES, type Resource } from './resource.ts';
import { SCOPES } from './scope.ts';
import { GROUPS_SCOPE, STANDARD_SCOPES, type IdentityScope } from './standard-scopes.ts';

/** All that an admin has defined and that every request may need, at one moment. It never changes: a new one takes its place. */
export interface Catalog {
  /** The enabled records of any kind in the catalog, by their keys. The busiest kinds have members of their own. */
  enabled<Schema extends z.ZodObject>(kind: CatalogKind<Schema>): ReadonlyMap<string, z.output<Schema>>;
  scopes: ReadonlyMap<string, IdentityScope>;
  resources: ReadonlyMap<string, Resource>;
  /** For each identifier and audience, the identifier of its resource. Disabled resources count too. */
  resourceNames: ReadonlyMap<string, string>;
  /** The identifier that a URI is another spelling of, or else the URI as it is. */
  registeredSpelling(uri: string): string;
  detailTypes: ReadonlyMap<string, DetailType>;
  /** By detail type. A disabled type counts, so that disabling it does not unguard its scope. */
  requiredScopes: ReadonlyMap<string, string>;
  authenticators: readonly Authenticator[];
  /** In the order in which they are tried. */
  policies: readonly Policy[];
  /** The private keys that are published. For each algorithm, the one that signs comes first. */
  signingKeys: JWK[];
}

/** The part that says what may be approved, and by whom. */
export type Definitions = Pick<
  Catalog,
  'enabled' | 'scopes' | 'resources' | 'detailTypes' | 'requiredScopes' | 'policies'
>;

function resourceNamesIn(rows: DefinitionRow[]): Map<string, string> {
  const all = rows.filter(({ kind }) => kind === RESOURCES.catalog.storedAs);
  return new Map(
    all.flatMap(({ name, definition }) => [
      [name, name],
      [audienceOf(definition as Resource), name],
    ]),
  );
}

function requiredScopesIn(rows: DefinitionRow[]): Map<string, string> {
  return new Map(
    rows.flatMap(({ kind, name, definition: { required_scope: scope } }) =>
      kind === DETAIL_TYPES.catalog.storedAs && typeof scope === 'string' ? [[name, scope] as const] : [],
    ),
  );
}

export function scopesDefinedBy({ kind, name, definition }: DefinitionFields): string[] {
  if (kind === RESOURCES.catalog.storedAs) return (definition as Resource).scopes.map((scope) => scope.name);
  return kind === SCOPES.catalog.storedAs ? [name] : [];
}

export function catalogOf(
  rows: DefinitionRow[],
  authenticators: Authenticator[],
  signingKeys: JWK[],
): Catalog {
  const byKind = new Map<string, Map<string, unknown>>();
  for (const { kind, name, definition } of rows.filter(({ disabled }) => !disabled))
    byKind.set(kind, (byKind.get(kind) ?? new Map<string, unknown>()).set(name, definition));
  const enabled = <Schema extends z.ZodObject>({
    catalog,
  }: CatalogKind<Schema>): Map<string, z.output<Schema>> =>
    (byKind.get(catalog.storedAs) ?? new Map()) as Map<string, z.output<Schema>>;

  const defined = [...enabled(SCOPES)].map(([name, { description, claims }]): [string, IdentityScope] => [
    name,
    { description: description ?? (claims.length > 0 ? `See your ${claims.join(', ')}` : name), claims },
  ]);
  // An admin's own scope of this name keeps its meaning, and disabling it does not bring another.
  const builtIn = rows.flatMap(scopesDefinedBy).includes('groups') ? [] : [['groups', GROUPS_SCOPE] as const];
  const resourceNames = resourceNamesIn(rows);
  const registeredSpelling = spellerFor(new Set(resourceNames.values()));
  const policies = [...enabled(POLICIES)].map(([id, policy]) => ({
    ...policy,
    ...(policy.resource !== undefined && { resource: registeredSpelling(policy.resource) }),
    id,
  }));
  return {
    enabled,
    scopes: new Map([...STANDARD_SCOPES, ...builtIn, ...defined]),
    resources: enabled(RESOURCES),
    resourceNames,
    registeredSpelling,
    detailTypes: enabled(DETAIL_TYPES),
    requiredScopes: requiredScopesIn(rows),
    authenticators,
    policies: sortByPrecedence(policies),
    signingKeys,
  };
}

/** The names of all scopes, of either kind. */
export function scopeNames({ scopes, resources }: Catalog): Set<string> {
  return new Set([
    ...scopes.keys(),
    ...[...resources.values()].flatMap((api) => api.scopes.map(({ name }) => name)),
  ]);
}

/** The `aud` of a resource's tokens. */
export const audienceOf = ({ audience, identifier }: Resource): string => audience ?? identifier;

export function resourceWithAudience({ resources }: Catalog, audience: string): Resource | undefined {
  return [...resources.values()].find((resource) => audienceOf(resource) === audience);
}

export function acrValuesOf({ authenticators }: Catalog): string[] {
  return [...new Set([PASSKEY_ACR, ...authenticators.flatMap(({ acr_values }) => acr_values)])];
}
