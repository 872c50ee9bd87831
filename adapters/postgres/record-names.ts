import { query, type Sql } from './database.ts';

export interface NamedRow {
  id: string;
  created_at: Date;
  /** Its fields that could name it, as its kind's description calls them. */
  fields: Record<string, unknown>;
}

const named = (field: string, value = field): string => `json_build_object('${field}', ${value})`;

const SOURCES: Partial<Record<string, [table: string, fields: string]>> = {
  users: ['users', named('username')],
  clients: ['clients', named('client_name', `metadata -> 'client_name'`)],
  'api-keys': ['api_keys', named('name')],
  'registration-tokens': ['registration_tokens', named('name')],
  requests: ['requests', named('name', `coalesce(binding_message, terms -> 'action' ->> 'name')`)],
};

/** Those of these records that still exist. A collection without a table of its own is in the catalog. */
export function namedRows(sql: Sql, collection: string, ids: string[]): Promise<NamedRow[]> {
  const [table, fields] = SOURCES[collection] ?? ['definitions', 'definition'];
  return query(sql, `select id, created_at, ${fields} as fields from ${table} where id = any(:ids)`, { ids });
}
