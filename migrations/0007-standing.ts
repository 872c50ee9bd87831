import type { Knex } from 'knex';

const VOTES_ON_ITS_REQUEST = `select jsonb_agg(jsonb_build_object(
    'user_id', decisions.user_id, 'groups', groups, 'acr', acr, 'decided_at', decided_at,
    'api_key_id', substring(actor from '^api-key:(.*)'),
    'passkey_id', coalesce(
      (select id from passkeys where credential_id = evidence -> 'passkey' ->> 'credential_id'), ''
    )
  )) from decisions where request_id = requests.id`;

// The request may have been swept, but its events are kept. A request that one vote decided has no `vote.cast`.
const VOTES_IN_THE_LEDGER = `select jsonb_agg(jsonb_build_object(
    'user_id', vote.user_id, 'groups', coalesce(vote.detail -> 'groups', '[]'), 'acr', vote.detail -> 'acr',
    'decided_at', vote.at, 'api_key_id', substring(vote.actor from '^api-key:(.*)'), 'passkey_id', null
  )) from audit_events as approval join audit_events as vote using (request_id)
  where approval.user_id = older.user_id and approval.type = 'request.approved'
    and approval.detail ->> 'grant_id' = older.id
    and vote.type = case
      when exists (select from audit_events where request_id = approval.request_id and type = 'vote.cast')
      then 'vote.cast' else 'request.approved' end`;

// Any other grant is a consent in a browser, which a passkey had signed in.
const CONSENT_OF_ITS_USER = `jsonb_build_array(jsonb_build_object(
    'user_id', older.user_id, 'groups', '[]'::jsonb, 'acr', 'urn:countersign:acr:passkey',
    'decided_at', greatest(to_timestamp((older.payload ->> 'iat')::bigint), users.created_at),
    'api_key_id', null, 'passkey_id', null
  ))`;

const CLAIMS_OF_ITS_SCOPES = `select coalesce(jsonb_agg(claim), '[]')
  from definitions, json_array_elements_text(definition -> 'claims') as claim
  where kind = 'scope' and name = any(string_to_array(older.payload -> 'openid' ->> 'scope', ' '))`;

export const GROUNDS_OF_OLDER_GRANTS = `update grants set grounds = jsonb_build_object(
    'request_id', requests.id,
    'votes', coalesce((${VOTES_ON_ITS_REQUEST}), (${VOTES_IN_THE_LEDGER}), ${CONSENT_OF_ITS_USER}),
    'demands', jsonb_build_object(
      'quorums', coalesce((requests.terms -> 'quorums')::jsonb, '[]'), 'passkey', false, 'excludes_requester', false
    ),
    'scope_claims', (${CLAIMS_OF_ITS_SCOPES}),
    'single_use', '[]'::jsonb
  )
  from grants as older join users on users.id = older.user_id left join requests on requests.grant_id = older.id
  where older.id = grants.id`;

const STATEMENTS = [
  // The `previous_` columns hold what was rotated out. A key and its webhook secret each have their own overlap.
  `alter table api_keys
    add column owner text references users on delete set null,
    add column groups text[] not null default '{}',
    add column reviewed_expiry timestamptz,
    add column previous_key_hash text unique,
    add column previous_key_expires_at timestamptz,
    add column previous_webhook_secret_sealed text,
    add column previous_webhook_secret_expires_at timestamptz`,
  'create index on api_keys (owner) where owner is not null',
  'create index on api_keys (expires_at) where reviewed_expiry is distinct from expires_at',

  `alter table requests
    add column owner_id text,
    add column requesters text[],
    add column tightened json,
    add column end_reason text`,
  `create index on requests (owner_id) where state = 'pending' and owner_id is not null`,

  'alter table grants add column grounds jsonb',
  GROUNDS_OF_OLDER_GRANTS,
  'alter table grants alter column grounds set not null',

  // What has been approved and not yet used, which a change of its grounds has to find.
  `create index on capabilities (coalesce(expires_at, exchange_expires_at)) where used_at is null and not revoked`,
  `create index on tokens (expires_at) where consumed_at is null and payload -> 'extra' ->> 'single_use' = 'true'`,

  // A row commits with a change, and goes once all that the change ends has been ended.
  `create table reviews (
    seq bigint generated always as identity primary key,
    user_id text,
    client_id text,
    disabled boolean not null,
    actor text not null,
    worked_at timestamptz not null default now()
  )`,

  `create index on audit_events (user_id, at) where type = 'user.deleted'`,

  // What a client did is found by the index on `client_id`, which spares most events of a flow this one.
  `create index on audit_events (actor, seq) where actor not like 'client:%'`,

  // On the client's own row, so that a flow learns it without another read.
  'alter table clients add column self_registered boolean not null default false',
  'update clients set self_registered = true where id in (select client_id from registrations)',
];

export async function up(knex: Knex): Promise<void> {
  for (const statement of STATEMENTS) await knex.raw(statement);
}
