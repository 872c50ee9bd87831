import type { Knex } from 'knex';

const earlierEvent = (type: string): string => `from audit_events
  where user_id = made.user_id and type = '${type}' and seq < made.seq`;

// The ledger knows whether each passkey came by a link, and who had issued the last one.
export const ORIGINS_OF_OLDER_PASSKEYS = `update passkeys set
    origin = case when made.detail ->> 'via' = 'account' then 'existing_passkey'
      when exists (select ${earlierEvent('passkey.created')}) then 'recovery_link' else 'first_link' end,
    issued_by = case when made.detail ->> 'via' = 'link' then coalesce(
      (select actor ${earlierEvent('enrollment_link.created')} order by seq desc limit 1), 'system'
    ) end
  from audit_events as made
  where made.type = 'passkey.created' and made.detail ->> 'passkey_id' = passkeys.id`;

// A passkey that was removed earlier lives on only in its votes, whose receipts need it. Its dates are not known.
export const REMOVED_PASSKEYS_IN_VOTES = `insert into removed_passkeys (id, user_id, credential_id, public_key, origin)
  select gen_random_uuid()::text, *, 'unknown' from (
    select distinct user_id, evidence -> 'passkey' ->> 'credential_id', evidence -> 'passkey' ->> 'public_key'
    from decisions join users on users.id = user_id and users.created_at <= decided_at
    where evidence -> 'passkey' is not null and not exists (
      select from passkeys where credential_id = evidence -> 'passkey' ->> 'credential_id'
    )
  ) as voted_with`;

const STATEMENTS = [
  `alter table passkeys
    add column origin text not null default 'unknown',
    add column issued_by text,
    add column added_with text,
    add column confirmed_in text`,
  ORIGINS_OF_OLDER_PASSKEYS,

  `create table removed_passkeys (
    id text primary key,
    user_id text not null references users on delete cascade,
    credential_id text not null,
    public_key text not null,
    origin text not null,
    issued_by text,
    added_with text,
    confirmed_in text,
    created_at timestamptz,
    removed_at timestamptz not null default now()
  )`,
  'create index on removed_passkeys (user_id)',
  REMOVED_PASSKEYS_IN_VOTES,

  'alter table enrollment_links add column issued_by text',
  `update enrollment_links set issued_by = (
    select actor from audit_events
    where user_id = enrollment_links.user_id and type = 'enrollment_link.created' order by seq desc limit 1
  )`,
];

export async function up(knex: Knex): Promise<void> {
  for (const statement of STATEMENTS) await knex.raw(statement);
}
