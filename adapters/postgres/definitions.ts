import { isStorable } from '../storable.ts';
import { query, queryOne, type Sql, type Transaction } from './database.ts';
import { selectPage, type Page, type PageRequest } from './paging.ts';
import { recordTable, type Stamps } from './record-table.ts';

export interface DefinitionFields {
  id: string;
  kind: string;
  /** What clients call it: a resource's identifier, a scope's name, a detail type. */
  name: string;
  definition: Record<string, unknown>;
  disabled: boolean;
}

export type DefinitionRow = DefinitionFields & Stamps;

export const definitions = recordTable<DefinitionFields>('definitions', {
  id: 'plain',
  kind: 'plain',
  name: 'plain',
  definition: 'json',
  disabled: 'plain',
});

export async function findDefinition(
  sql: Sql,
  kind: string,
  idOrName: string,
): Promise<DefinitionRow | undefined> {
  if (!isStorable(idOrName)) return undefined;
  const [row] = await query<DefinitionRow>(
    sql,
    'select * from definitions where kind = :kind and :idOrName in (id, name) order by id = :idOrName desc',
    { kind, idOrName },
  );
  return row;
}

export function listDefinitions(sql: Sql, kind: string, page: PageRequest): Promise<Page<DefinitionRow>> {
  return selectPage(sql, 'definitions', page, { kind });
}

export function allDefinitions(sql: Sql): Promise<DefinitionRow[]> {
  return query(sql, 'select * from definitions order by seq');
}

export async function definitionsRevision(sql: Sql): Promise<number> {
  return (await queryOne<{ revision: number }>(sql, 'select revision from definitions_revision')).revision;
}

/**
 * Comes first in every change. It also makes changes take turns, so that each sees all earlier ones. The step is
 * random, so that a database that has lost its last changes does not give their numbers to others.
 */
export async function nextRevision(tx: Transaction): Promise<void> {
  await query(
    tx,
    'update definitions_revision set revision = (revision + 1 + floor(random() * 1e9)::bigint) % 2147483647',
  );
}
