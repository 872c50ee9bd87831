import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';

import { audit } from '../../../adapters/postgres/audit-events.ts';
import { forgetClients } from '../../../adapters/postgres/client-cache.ts';
import {
  clients,
  hasManyRows,
  type ClientFields,
  type ClientMetadata,
  type ClientRow,
} from '../../../adapters/postgres/clients.ts';
import { transaction, type Transaction } from '../../../adapters/postgres/database.ts';
import { keepRequestsOf } from '../../../adapters/postgres/kept-requests.ts';
import { mapPage } from '../../../adapters/postgres/paging.ts';
import { pinFields } from '../../../adapters/postgres/registrations.ts';
import { withdrawClientAtOnce } from '../../approvals/withdrawal/at-once.ts';
import { oweReview, withReview } from '../../approvals/withdrawal/changes.ts';
import { pageRequest } from '../../input/fields.ts';
import type { Json } from '../../input/json.ts';
import { parse } from '../../input/parse.ts';
import { changesIn, ifOnlyDisabledChanges } from '../../input/patch.ts';
import type { CurrentLibrary } from '../../protocols/oidc/library.ts';
import { invalidField, orNotFound, Refusal } from '../../refusal.ts';
import { CLIENTS } from '../../registry/clients/client.ts';
import { parseClient, type ClientInput } from '../../registry/clients/parse-client.ts';
import { isPublic } from '../../registry/clients/public-client.ts';
import { sectorOf } from '../../registry/clients/sector.ts';
import { auditUpdate, fieldsNamedIn, guardsIn } from '../../registry/record-events.ts';
import type { Runtime } from '../../registry/runtime.ts';
import type { Collection } from '../collection.ts';
import { prepareClient, type Prepared } from './prepare.ts';

/** `secret` is given only in the answer to the call that set it. */
function present(client: ClientRow, secret?: string): Json {
  const { id, metadata, disabled, created_at, updated_at, previous_secret_expires_at: until } = client;
  const overlap = until !== null && until > new Date() && { previous_secret_expires_at: until };
  const origin = client.self_registered && { self_registered: true };
  return {
    client_id: id,
    client_secret: secret,
    ...metadata,
    ...origin,
    ...overlap,
    disabled,
    created_at,
    updated_at,
  };
}

/** Each field is replaced whole, and null puts it back to its default. */
function patched({ metadata, disabled }: ClientFields, changes: Json): ClientInput {
  // These follow from other fields, and are worked out anew unless they are given.
  const derived = {
    response_types: null,
    ...('backchannel_client_notification_endpoint' in changes && { backchannel_token_delivery_mode: null }),
  };
  return parseClient({ ...metadata, ...derived, disabled, ...changes });
}

function auditedFieldsOf({ metadata, secret_sealed, self_registered, disabled }: ClientFields): Json {
  return { ...metadata, client_secret: secret_sealed, self_registered, disabled };
}

const guardsOfClient = (runtime: Runtime, client: ClientFields): Json =>
  guardsIn(runtime, CLIENTS, auditedFieldsOf(client));

export async function insertClient(
  runtime: Runtime,
  tx: Transaction,
  actor: string,
  fields: ClientFields,
): Promise<ClientRow> {
  const client = await clients.insert(tx, fields);
  if (!client) throw new Refusal('conflict', [{ field: 'client_id', message: 'is taken by another client' }]);
  await audit(tx, {
    type: 'client.created',
    actor,
    client_id: client.id,
    detail: guardsOfClient(runtime, client),
  });
  return client;
}

function whyAllEnds(before: ClientMetadata, after: ClientMetadata): string | undefined {
  // A grant that outlived a change of sector would tell the client its users' subjects in both.
  if (sectorOf(after) !== sectorOf(before)) return 'the client was moved to another sector';
  // Its codes and refresh tokens were given on the understanding that they are useless without its credentials.
  return isPublic(after) && !isPublic(before) ? 'the client was made public' : undefined;
}

/**
 * `change` may fetch a sector document, so it runs under no lock, and again if the client changes meanwhile.
 * Once a change that names a field has altered it, the client cannot do so by itself.
 */
export async function changeClient(
  runtime: Runtime,
  actor: string,
  { id, fields: changed }: { id: string; fields: string[] },
  change: (before: ClientRow) => Promise<Prepared>,
): Promise<{ client: ClientRow; secret: string | undefined }> {
  for (;;) {
    const before = orNotFound(await clients.find(runtime.db, id), 'client');
    const { fields, secret } = await change(before);
    const client = await withReview(runtime, { client_id: id }, () =>
      transaction(runtime.db, async (tx) => {
        if (!isDeepStrictEqual(await clients.lock(tx, id), before)) return undefined;
        const after = await clients.update(tx, fields);
        const record = { kind: CLIENTS, id, before: auditedFieldsOf(before), after: auditedFieldsOf(after) };
        await auditUpdate(runtime, tx, record, {
          type: 'client.updated',
          actor,
          client_id: id,
          detail: { fields: changed },
        });
        const reason = whyAllEnds(before.metadata, after.metadata);
        if (reason) await withdrawClientAtOnce(runtime, tx, id, { actor, reason });
        const differing = changed.filter(
          (field) => !isDeepStrictEqual(before.metadata[field], after.metadata[field]),
        );
        await pinFields(tx, id, differing);
        await oweReview(tx, { client_id: id }, actor, after.disabled && !before.disabled);
        return after;
      }).finally(() => forgetClients(runtime)),
    );
    if (client) return { client, secret };
  }
}

async function removeClient(runtime: Runtime, actor: string, id: string): Promise<void> {
  // Its own calls would wait for its lock, and use up the connections meanwhile. A disabled client's do not wait.
  if (await hasManyRows(runtime.db, id))
    await changeClient(runtime, actor, { id, fields: ['disabled'] }, (before) =>
      Promise.resolve({ fields: { ...before, disabled: true }, secret: undefined }),
    );
  await transaction(runtime.db, async (tx) => {
    const client = orNotFound(await clients.lock(tx, id), 'client');
    await withdrawClientAtOnce(runtime, tx, id, { actor, reason: 'the client was deleted' });
    await keepRequestsOf(tx, { client_id: id });
    await clients.remove(tx, id);
    await audit(tx, {
      type: 'client.deleted',
      actor,
      client_id: id,
      detail: guardsOfClient(runtime, client),
    });
  });
  await forgetClients(runtime);
}

export function clientCollection(runtime: Runtime, currentLibrary: CurrentLibrary): Collection {
  const { db } = runtime;
  return {
    kind: CLIENTS,

    async create(actor, body) {
      const input = parseClient(body);
      const { fields, secret } = await prepareClient(
        runtime,
        await currentLibrary(),
        input.id ?? randomUUID(),
        input,
      );
      const client = await transaction(db, (tx) => insertClient(runtime, tx, actor, fields));
      return { id: client.id, created: present(client, secret) };
    },

    list: async (query) =>
      mapPage(await clients.list(db, parse(pageRequest, query)), (client) => present(client)),

    read: async (id) => present(orNotFound(await clients.find(db, id), 'client')),

    async update(actor, id, body) {
      const { previous_secret_expires_at, self_registered, ...changes } = changesIn(body, 'client_id', id);
      const { client, secret } = await changeClient(
        runtime,
        actor,
        { id, fields: fieldsNamedIn(CLIENTS, changes) },
        async (before) => {
          if (self_registered !== undefined && self_registered !== before.self_registered)
            throw invalidField('self_registered', 'cannot be changed');
          const flipped = ifOnlyDisabledChanges(before, changes);
          if (flipped) return { fields: flipped, secret: undefined };
          const kept = changes.client_secret === null ? { ...before, secret_sealed: null } : before;
          return prepareClient(runtime, await currentLibrary(), id, patched(before, changes), kept);
        },
      );
      return present(client, secret);
    },

    remove: (actor, id) => removeClient(runtime, actor, id),
  };
}
