import type { JWK } from 'jose';

import type { Authenticator } from '../../../adapters/postgres/api-keys.ts';
import type { DefinitionKind, DefinitionRow } from '../../../adapters/postgres/definitions.ts';
import { PASSKEY_ACR } from '../acr.ts';
import type { DefinedScope, DetailType, HintIssuer, Resource } from './definitions.ts';
import { sortByPrecedence } from './policy-precedence.ts';
import type { Policy } from './policy.ts';
import { STANDARD_SCOPES, type IdentityScope } from './standard-scopes.ts';

/** All that an admin has defined and that every request may need, at one moment. It never changes: a new one takes its place. */
export interface Catalog {
  scopes: ReadonlyMap<string, IdentityScope>;
  resources: ReadonlyMap<string, Resource>;
  detailTypes: ReadonlyMap<string, DetailType>;
  hintIssuers: ReadonlyMap<string, HintIssuer>;
  authenticators: readonly Authenticator[];
  /** In the order in which they are tried. */
  policies: readonly Policy[];
  /** The private keys that are published. For each algorithm, the one that signs comes first. */
  signingKeys: JWK[];
}

export function catalogOf(
  rows: DefinitionRow[],
  authenticators: Authenticator[],
  signingKeys: JWK[],
): Catalog {
  const enabled = <Definition>(kind: DefinitionKind): [string, Definition][] =>
    rows
      .filter((row) => row.kind === kind && !row.disabled)
      .map((row) => [row.name, row.definition as Definition]);

  const defined = enabled<DefinedScope>('scope').map(
    ([name, { description, claims }]): [string, IdentityScope] => [
      name,
      { description: description ?? (claims.length > 0 ? `See your ${claims.join(', ')}` : name), claims },
    ],
  );
  return {
    scopes: new Map([...STANDARD_SCOPES, ...defined]),
    resources: new Map(enabled<Resource>('resource')),
    detailTypes: new Map(enabled<DetailType>('detail_type')),
    hintIssuers: new Map(enabled<HintIssuer>('hint_issuer')),
    authenticators,
    policies: sortByPrecedence(enabled<Policy>('policy').map(([id, policy]) => ({ ...policy, id }))),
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
