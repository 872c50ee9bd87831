import { randomUUID } from 'node:crypto';

import { z } from 'zod';

import { newBearerValue, sha256 } from '../../../adapters/crypto/bearer-values.ts';
import { audit } from '../../../adapters/postgres/audit-events.ts';
import { transaction } from '../../../adapters/postgres/database.ts';
import { mapPage } from '../../../adapters/postgres/paging.ts';
import {
  registrationTokens,
  type RegistrationTokenFields,
  type RegistrationTokenRow,
} from '../../../adapters/postgres/registrations.ts';
import { displayName, pageRequest, setOf, word } from '../../input/fields.ts';
import { withoutNulls, type Json } from '../../input/json.ts';
import { parse } from '../../input/parse.ts';
import { changesIn } from '../../input/patch.ts';
import { invalidField, orNotFound } from '../../refusal.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { STANDARD_SCOPES } from '../../registry/catalog/standard-scopes.ts';
import { CIBA_GRANT, GRANT_TYPES, scopeList } from '../../registry/clients/client.ts';
import { FAPI_CIBA } from '../../registry/clients/fapi.ts';
import { checkReferences } from '../../registry/clients/references.ts';
import type { Runtime } from '../../registry/runtime.ts';
import type { Collection } from '../collection.ts';

const DAY = 24 * 60 * 60;
const NOUN = 'registration token';

const registrationTokenSchema = z.strictObject({
  name: displayName,
  grant_types: setOf(z.enum(GRANT_TYPES)).default([CIBA_GRANT, 'refresh_token', 'authorization_code']),
  scope: scopeList.default([...STANDARD_SCOPES.keys()].join(' ')),
  resources: setOf(word).default([]),
  authorization_details_types: setOf(word).default([]),
  notification_hosts: setOf(word.toLowerCase()).default([]),
  profile: z.literal(FAPI_CIBA).nullable().default(null),
  max_clients: z.int().min(1).max(1_000_000).default(1),
  expires_in: z
    .int()
    .min(1)
    .max(3650 * DAY)
    .optional(),
  disabled: z.boolean().default(false),
});

function editable({ name, allows, max_clients, disabled }: RegistrationTokenFields): Json {
  return { name, ...allows, max_clients, disabled };
}

function present(row: RegistrationTokenRow): Json {
  const { id, clients_registered, expires_at, created_at, updated_at } = row;
  return { id, ...editable(row), clients_registered, expires_at, created_at, updated_at };
}

type Identity = Pick<RegistrationTokenFields, 'id' | 'token_hash' | 'clients_registered' | 'expires_at'>;

function fieldsOf(
  catalog: Catalog,
  body: unknown,
  before: Identity & Partial<RegistrationTokenFields>,
): RegistrationTokenFields {
  const { name, max_clients, expires_in, disabled, ...allows } = parse(
    registrationTokenSchema,
    withoutNulls(body),
  );
  checkReferences(catalog, allows, before.allows && { ...before.allows });
  const expires_at = expires_in === undefined ? before.expires_at : new Date(Date.now() + expires_in * 1000);
  return { ...before, name, allows, max_clients, expires_at, disabled };
}

export function registrationTokenCollection({ db, catalog }: Runtime): Collection {
  return {
    described: {
      noun: NOUN,
      fields: registrationTokenSchema,
      added: {
        id: z.string(),
        token: z.string().optional(),
        clients_registered: z.int(),
        expires_at: z.iso.datetime(),
      },
    },

    async create(actor, body) {
      const token = newBearerValue('csi_');
      const identity = {
        id: randomUUID(),
        token_hash: sha256(token),
        clients_registered: 0,
        expires_at: new Date(Date.now() + 7 * DAY * 1000),
      };
      const fields = fieldsOf(await catalog.current(), body, identity);
      return transaction(db, async (tx) => {
        const row = orNotFound(await registrationTokens.insert(tx, fields), NOUN);
        await audit(tx, { type: 'registration_token.created', actor, detail: { id: row.id } });
        return { id: row.id, created: { ...present(row), token } };
      });
    },

    list: async (query) => mapPage(await registrationTokens.list(db, parse(pageRequest, query)), present),

    read: async (id) => present(orNotFound(await registrationTokens.find(db, id), NOUN)),

    async update(actor, id, body) {
      const { clients_registered, expires_at, ...changes } = changesIn(body, 'id', id);
      const defined = await catalog.current();
      return transaction(db, async (tx) => {
        const before = orNotFound(await registrationTokens.lock(tx, id), NOUN);
        if (expires_at !== undefined && expires_at !== before.expires_at.toISOString()) {
          throw invalidField('expires_at', 'is changed by giving expires_in');
        }
        const row = await registrationTokens.update(
          tx,
          fieldsOf(defined, { ...editable(before), ...changes }, before),
        );
        await audit(tx, {
          type: 'registration_token.updated',
          actor,
          detail: { id, fields: Object.keys(changes) },
        });
        return present(row);
      });
    },

    remove: (actor, id) =>
      transaction(db, async (tx) => {
        orNotFound(await registrationTokens.lock(tx, id), NOUN);
        await registrationTokens.remove(tx, id);
        await audit(tx, { type: 'registration_token.deleted', actor, detail: { id } });
      }),
  };
}
