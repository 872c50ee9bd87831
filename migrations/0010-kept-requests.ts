import type { Knex } from 'knex';

const STATEMENTS = [
  // A request outlives its client or API key, and keeps their id. The mark sets it apart from a namesake's.
  `alter table requests
    drop constraint requests_client_id_fkey,
    drop constraint requests_api_key_id_fkey,
    add column asker_deleted boolean not null default false`,
];

export async function up(knex: Knex): Promise<void> {
  for (const statement of STATEMENTS) await knex.raw(statement);
}
