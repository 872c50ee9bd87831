import type { Knex } from 'knex';

const STATEMENTS = [
  `create table clients (
    id text primary key,
    seq bigint generated always as identity unique,
    metadata jsonb not null,
    secret_sealed text,
    disabled boolean not null default false,
    created_at timestamptz not null default now(),
    updated_at timestamptz not null default now()
  )`,

  `create table users (
    id text primary key,
    seq bigint generated always as identity unique,
    username text not null,
    email text,
    phone_number text,
    identifiers jsonb not null,
    claims jsonb not null,
    groups text[] not null,
    permissions text[] not null,
    user_code_hash text,
    disabled boolean not null default false,
    created_at timestamptz not null default now(),
    updated_at timestamptz not null default now()
  )`,

  // One namespace for all that can name a user, so that the primary key keeps hints unambiguous.
  `create table user_handles (
    handle_hash text primary key,
    user_id text not null references users on delete cascade
  )`,
  'create index on user_handles (user_id)',

  `create table api_keys (
    id text primary key,
    seq bigint generated always as identity unique,
    key_hash text not null unique,
    name text not null,
    scopes text[] not null,
    acr_values text[] not null,
    webhook_url text,
    webhook_secret_sealed text not null,
    disabled boolean not null default false,
    created_at timestamptz not null default now(),
    updated_at timestamptz not null default now()
  )`,

  `create table signing_keys (
    kid text primary key,
    alg text not null,
    state text not null,
    public_jwk jsonb not null,
    private_jwk_sealed text not null,
    created_at timestamptz not null default now()
  )`,
  `create unique index on signing_keys (alg) where state = 'current'`,

  `create table requests (
    id text primary key,
    auth_req_id_hash text not null unique,
    client_id text not null references clients on delete cascade,
    user_id text not null references users on delete cascade,
    state text not null default 'pending'
      check (state in ('pending', 'approved', 'denied', 'expired', 'redeemed')),
    scope text not null,
    binding_message text,
    acr_values text[] not null,
    nonce text,
    ping_sealed text,
    grant_id text,
    created_at timestamptz not null default now(),
    expires_at timestamptz not null,
    settled_at timestamptz,
    redeemed_at timestamptz,
    check ((grant_id is not null) = (state in ('approved', 'redeemed')))
  )`,
  'create index on requests (client_id)',
  'create index on requests (user_id, created_at)',
  'create index on requests (expires_at)',
  `create index on requests (expires_at) where state = 'pending'`,

  `create table decisions (
    request_id text not null references requests on delete cascade,
    user_id text not null,
    decision text not null check (decision in ('approve', 'deny')),
    actor text not null,
    acr text,
    amr text[],
    decided_at timestamptz not null default now(),
    primary key (request_id, user_id)
  )`,

  `create table grants (
    id text primary key,
    client_id text not null references clients on delete cascade,
    user_id text not null references users on delete cascade,
    payload jsonb not null,
    expires_at timestamptz not null
  )`,
  'create index on grants (client_id)',
  'create index on grants (user_id)',
  'create index on grants (expires_at)',

  `create table tokens (
    model text not null,
    id_hash text not null,
    client_id text references clients on delete cascade,
    grant_id text references grants on delete cascade,
    payload jsonb not null,
    user_code_hash text,
    secrets_sealed text,
    consumed_at timestamptz,
    expires_at timestamptz,
    primary key (model, id_hash)
  )`,
  'create index on tokens (client_id)',
  'create index on tokens (grant_id)',
  'create index on tokens (user_code_hash) where user_code_hash is not null',
  'create index on tokens (expires_at)',

  // No foreign keys: an event outlives what it speaks of.
  `create table audit_events (
    seq bigint generated always as identity primary key,
    at timestamptz not null default now(),
    type text not null,
    actor text not null,
    request_id text,
    client_id text,
    user_id text,
    detail jsonb not null
  )`,
  'create index on audit_events (request_id, seq) where request_id is not null',
  'create index on audit_events (client_id, seq) where client_id is not null',
  'create index on audit_events (user_id, seq) where user_id is not null',
];

export async function up(knex: Knex): Promise<void> {
  for (const statement of STATEMENTS) await knex.raw(statement);
}
