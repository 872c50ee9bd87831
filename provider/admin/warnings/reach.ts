import { matchesPattern } from '../../approvals/policies/matching.ts';
import type { Definitions } from '../../registry/catalog/catalog.ts';
import type { DetailType } from '../../registry/catalog/detail-type.ts';
import { isForCiba, type Policy } from '../../registry/catalog/policy.ts';
import type { Resource } from '../../registry/catalog/resource.ts';

/** A CIBA policy, with all that is enabled and that its fields match. A field that it lacks has no set. */
export interface Reach {
  policy: Policy;
  scopes?: ReadonlySet<string>;
  types?: ReadonlySet<string>;
  resources?: ReadonlySet<string>;
}

export interface Survey extends Definitions {
  reaches: Reach[];
  /** For each scope of an API, the APIs that have it. */
  apisByScope: ReadonlyMap<string, Resource[]>;
}

function groupedBy<Item>(items: Iterable<Item>, keysOf: (item: Item) => string[]): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    for (const key of keysOf(item)) {
      if (!groups.has(key)) groups.set(key, []);
      groups.get(key)?.push(item);
    }
  }
  return groups;
}

/** Most patterns are plain names, which are looked up rather than tried against each. */
function matcherOf(names: string[]): (pattern: string | undefined) => Set<string> | undefined {
  const spellings = groupedBy(names, (name) => [name.toLowerCase()]);
  return (pattern) => {
    if (pattern === undefined) return undefined;
    return new Set(
      pattern.includes('*')
        ? names.filter((name) => matchesPattern(pattern, name))
        : spellings.get(pattern.toLowerCase()),
    );
  };
}

export function surveyOf(definitions: Definitions): Survey {
  const { scopes, resources, detailTypes, policies } = definitions;
  const apisByScope = groupedBy(resources.values(), (api) => api.scopes.map(({ name }) => name));
  const scopesMatching = matcherOf([...scopes.keys(), ...apisByScope.keys()]);
  const typesMatching = matcherOf([...detailTypes.keys()]);
  const resourcesMatching = matcherOf([...resources.keys()]);
  const reaches = policies.filter(isForCiba).map((policy) => ({
    policy,
    scopes: scopesMatching(policy.scope),
    types: typesMatching(policy.detail_type),
    resources: resourcesMatching(policy.resource),
  }));
  return { ...definitions, apisByScope, reaches };
}

export const isScope = ({ scopes, apisByScope }: Survey, name: string): boolean =>
  scopes.has(name) || apisByScope.has(name);

export const typesIn = ({ detailTypes }: Survey, { types = new Set() }: Reach): DetailType[] =>
  [...types].flatMap((type) => detailTypes.get(type) ?? []);

/** The APIs that have one of these scopes, as far as the policy is for them. */
export function apisWith(
  { apisByScope }: Survey,
  { resources }: Reach,
  scopes: Iterable<string>,
): Resource[] {
  const apis = new Set([...scopes].flatMap((scope) => apisByScope.get(scope) ?? []));
  return [...apis].filter(({ identifier }) => resources?.has(identifier) ?? true);
}

/** The APIs that a policy is known to guard: by their scopes, by the scopes that its types require, or by name. */
export function apisGuardedBy(survey: Survey, reach: Reach): Resource[] {
  const required = typesIn(survey, reach).flatMap(({ required_scope }) => required_scope ?? []);
  const byScope = apisWith(survey, reach, [...(reach.scopes ?? []), ...required]);
  if (byScope.length > 0) return byScope;
  return [...(reach.resources ?? [])].flatMap((identifier) => survey.resources.get(identifier) ?? []);
}
