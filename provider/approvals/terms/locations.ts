import type { GrantRow } from '../../../adapters/postgres/grants.ts';
import type { Detail } from '../../../adapters/postgres/terms.ts';
import { normalUri } from '../../input/uri.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';

// RFC 9396 9.1: a token holds the authorization details that are meant for its own API.

function liesUnder(location: string, name: string): boolean {
  if (!location.startsWith(name)) return false;
  return name.endsWith('/') || /^($|[/?#])/.test(location.slice(name.length));
}

/**
 * Tells whether an entry may be in a token for `resource`. The grant's own resources count beside the registered
 * ones, so that deleting an API does not hand its entries to another.
 */
export function meantFor(
  { resourceNames }: Catalog,
  { payload: { resources = {} }, grounds: { audiences = {} } }: GrantRow,
  resource: string,
): (detail: Detail) => boolean {
  // A name that was approved stays with that API, even if another has taken it as its audience since.
  const owners = new Map([
    ...resourceNames,
    ...Object.entries(audiences),
    ...Object.keys(resources).map((name) => [name, name] as const),
  ]);
  function ownerOf(location: unknown): string | undefined {
    const above = (spell: (uri: string) => string): string[] =>
      [...owners.keys()].filter((name) => liesUnder(spell(String(location)), spell(name)));
    const asWritten = above(String);
    const names = asWritten.length > 0 ? asWritten : above(normalUri);
    const [longest = ''] = names.sort((one, other) => other.length - one.length);
    return owners.get(longest);
  }

  return ({ locations = [] }) => {
    const named = [locations].flat().flatMap((location) => ownerOf(location) ?? []);
    return named.length === 0 || named.includes(resource);
  };
}
