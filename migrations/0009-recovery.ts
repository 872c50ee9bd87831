import type { Knex } from 'knex';

const STATEMENTS = [
  // An address or a push device that a user had until lately.
  `create table former_channels (
    id text primary key,
    seq bigint generated always as identity,
    user_id text not null references users on delete cascade,
    kind text not null check (kind in ('mail', 'push')),
    channel_sealed text not null,
    hears boolean not null,
    expires_at timestamptz not null
  )`,
  'create index on former_channels (user_id)',
  'create index on former_channels (expires_at)',
];

export async function up(knex: Knex): Promise<void> {
  for (const statement of STATEMENTS) await knex.raw(statement);
}
