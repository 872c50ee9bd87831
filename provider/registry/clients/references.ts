import type { Json } from '../../input/json.ts';
import { invalidField } from '../../refusal.ts';
import { acrValuesOf, scopeNames, type Catalog } from '../catalog/catalog.ts';

export function namesIn(metadata: Json | undefined, field: string): string[] {
  const value = metadata?.[field] as string | string[] | undefined;
  return typeof value === 'string' ? value.split(' ') : (value ?? []);
}

/** Catches a misspelt name. One that the client already had may stay, though its definition has gone. */
export function checkReferences(catalog: Catalog, metadata: Json, before?: Json): void {
  const defined = {
    scope: scopeNames(catalog),
    resources: catalog.resources,
    default_resource: catalog.resources,
    authorization_details_types: catalog.detailTypes,
    default_acr_values: new Set(acrValuesOf(catalog)),
  };
  for (const [field, known] of Object.entries(defined)) {
    const unknown = namesIn(metadata, field).find(
      (name) => !known.has(name) && !namesIn(before, field).includes(name),
    );
    if (unknown !== undefined) throw invalidField(field, `names ${unknown}, which is not defined`);
  }

  const [preferred] = namesIn(metadata, 'default_resource');
  if (preferred && metadata.resources && !namesIn(metadata, 'resources').includes(preferred)) {
    throw invalidField('default_resource', "must be one of the client's resources");
  }
}
