import type { Knex } from 'knex';

const STATEMENTS = [
  // The `previous_` columns hold what was rotated out. A key and its webhook secret each have their own overlap.
  `alter table api_keys
    add column owner text references users on delete set null,
    add column groups text[] not null default '{}',
    add column previous_key_hash text unique,
    add column previous_key_expires_at timestamptz,
    add column previous_webhook_secret_sealed text,
    add column previous_webhook_secret_expires_at timestamptz`,
  'create index on api_keys (owner) where owner is not null',

  // What a client did is found by the index on `client_id`, which spares most events of a flow this one.
  `create index on audit_events (actor, seq) where actor not like 'client:%'`,

  // On the client's own row, so that a flow learns it without another read.
  'alter table clients add column self_registered boolean not null default false',
  'update clients set self_registered = true where id in (select client_id from registrations)',
];

export async function up(knex: Knex): Promise<void> {
  for (const statement of STATEMENTS) await knex.raw(statement);
}
