import type { Knex } from 'knex';

const STATEMENTS = [
  // A row for each prune: the ledger starts after the highest position. `cleared_to` is how far the deleting has come.
  `create table prunes (
    position bigint primary key,
    hash text not null,
    mac text not null,
    cleared_to bigint not null default 0,
    created_at timestamptz not null default now()
  )`,
  `create trigger only_clearing before update of position, hash, mac, created_at or delete or truncate on prunes
   execute function refuse_ledger_change()`,

  // Rules read some events, so those stay in the table: hints and revocations know a deleted record by them, a
  // grant that has outlived its request is found through its approval, and people read their account's history.
  // The last link stays for the next to follow.
  `create function is_prunable(event audit_events) returns boolean language sql stable as $$
     select coalesce(
       event.position <= (select max(position) from prunes)
       and event.position < (select max(position) from audit_events)
       and event.type not in ('user.deleted', 'client.deleted', 'api_key.deleted', 'passkey.created')
       and not (event.type = 'request.approved' and exists (select from grants where id = event.detail ->> 'grant_id'))
       and not (event.type ~ '^(user.created|user.updated|enrollment_link|passkey|push_device|revocation.begun)'
         and exists (select from users where id = event.user_id))
       and not exists (select from requests where id = event.request_id),
       false
     )
   $$`,
  `create function is_pruned(place bigint) returns boolean language sql stable as $$
     select exists (select from prunes where position >= place)
   $$`,

  'drop trigger append_only on audit_events',
  'create trigger append_only before truncate on audit_events execute function refuse_ledger_change()',
  `create trigger only_pruning before delete on audit_events for each row when (not is_prunable(old))
   execute function refuse_ledger_change()`,

  'drop trigger append_only on checkpoints',
  'create trigger append_only before update or truncate on checkpoints execute function refuse_ledger_change()',
  `create trigger only_pruning before delete on checkpoints for each row when (not is_pruned(old.position))
   execute function refuse_ledger_change()`,
];

export async function up(knex: Knex): Promise<void> {
  for (const statement of STATEMENTS) await knex.raw(statement);
}
