import { namedRows } from '../../../adapters/postgres/record-names.ts';
import { RECORD_KINDS } from '../../registry/all-kinds.ts';
import type { Services } from '../../services.ts';
import type { Reference } from './event-parts.ts';

/** Undefined for a record that is gone. One that took its id after the event does not lend it its name. */
export type NameOf = (reference: Reference, at: Date) => string | undefined;

/** Looks the names up as they are now, with one statement for each collection. */
export async function namesOf({ db }: Services, references: Reference[]): Promise<NameOf> {
  const found = new Map<string, { name: string; created_at: Date }>();
  for (const collection of new Set(references.map((reference) => reference.collection))) {
    const ids = references.filter((reference) => reference.collection === collection).map(({ id }) => id);
    const namedBy = RECORD_KINDS.find(({ name }) => name === collection)?.namedBy ?? ['name'];
    for (const { id, created_at, fields } of await namedRows(db, collection, [...new Set(ids)])) {
      const name = namedBy.map((field) => fields[field]).find((value) => typeof value === 'string');
      found.set(`${collection} ${id}`, {
        name: name ?? (collection === 'requests' ? id.slice(0, 8) : id),
        created_at,
      });
    }
  }
  return ({ collection, id }, at) => {
    const record = found.get(`${collection} ${id}`);
    return record && record.created_at <= at ? record.name : undefined;
  };
}
