import type { Knex } from 'knex';

const STATEMENTS = [
  'create index audit_events_by_time on audit_events (at, seq)',

  // A row is one window, in which events that are alike are written only so often. `summary` is the event that ends it.
  `create table repeats (
    key text primary key,
    summary jsonb not null,
    written integer not null,
    left_out bigint not null,
    since timestamptz not null default now()
  )`,
];

export async function up(knex: Knex): Promise<void> {
  for (const statement of STATEMENTS) await knex.raw(statement);
}
