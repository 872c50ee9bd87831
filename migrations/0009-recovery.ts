import type { Knex } from 'knex';

const ACCOUNT = `case when type in (
  'user.created', 'user.updated', 'enrollment_link.created', 'passkey.created', 'passkey.renamed', 'passkey.deleted',
  'passkey.held', 'passkey.discarded', 'push_device.added', 'push_device.removed', 'revocation.begun'
) then user_id end`;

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

  // For the history on the account page, which would otherwise read through all of a user's flows.
  `create index audit_events_by_account on audit_events ((${ACCOUNT}), seq) where (${ACCOUNT}) is not null`,

  // A group that a user was in until lately or, with the empty name, that they were an admin. It has no foreign
  // key, since it has to outlast a user who is deleted and made anew.
  `create table former_roles (
    user_id text not null,
    role text not null,
    expires_at timestamptz not null,
    primary key (user_id, role)
  )`,
  'create index on former_roles (expires_at)',

  // A request comes from a client, for a user; from an API key; or from the recovery of an account.
  `alter table requests add column recovery_of text references users on delete cascade`,
  `do $$ begin execute (
    select format('alter table requests drop constraint %I', conname) from pg_constraint
    where conrelid = 'requests'::regclass and contype = 'c' and pg_get_constraintdef(oid) like '%api_key_id%'
  ); end $$`,
  `alter table requests add constraint requests_one_asker
    check (num_nonnulls(client_id, api_key_id, recovery_of) = 1 and (client_id is null) = (user_id is null))`,
  'create index on requests (recovery_of) where recovery_of is not null',

  // `issuer_owner` is the owner that the API key which issued the link had at that time.
  `alter table enrollment_links add column issued_at timestamptz not null default now(), add column issuer_owner text`,
  `update enrollment_links set issued_at = coalesce(
    (select max(at) from audit_events where user_id = enrollment_links.user_id and type = 'enrollment_link.created'),
    issued_at
  )`,

  // A passkey that is of no use until its request has been approved.
  `create table held_passkeys (
    request_id text primary key references requests on delete cascade,
    credential_id text not null unique,
    passkey json not null
  )`,
];

export async function up(knex: Knex): Promise<void> {
  for (const statement of STATEMENTS) await knex.raw(statement);
}
