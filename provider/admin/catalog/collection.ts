import { randomUUID } from 'node:crypto';

import { z } from 'zod';

import { messageOf } from '../../../adapters/errors.ts';
import { audit } from '../../../adapters/postgres/audit-events.ts';
import type { Sql, Transaction } from '../../../adapters/postgres/database.ts';
import * as stored from '../../../adapters/postgres/definitions.ts';
import type {
  DefinitionFields,
  DefinitionKind,
  DefinitionRow,
} from '../../../adapters/postgres/definitions.ts';
import { mapPage } from '../../../adapters/postgres/paging.ts';
import { pageRequest } from '../../input/fields.ts';
import { isObject, withoutNulls, type Json } from '../../input/json.ts';
import { requireReachableScheme } from '../../input/outbound-url.ts';
import { parse } from '../../input/parse.ts';
import { changesIn } from '../../input/patch.ts';
import { invalidField, orNotFound, Refusal } from '../../refusal.ts';
import { changeCatalog } from '../../registry/catalog/cache.ts';
import { audienceOf } from '../../registry/catalog/catalog.ts';
import {
  detailTypeSchema,
  hintIssuerSchema,
  resourceSchema,
  scopeSchema,
  type Resource,
} from '../../registry/catalog/definitions.ts';
import { validatorOf } from '../../registry/catalog/detail-schemas.ts';
import { policySchema } from '../../registry/catalog/policy.ts';
import type { Runtime } from '../../registry/runtime.ts';
import type { Collection } from '../collection.ts';

export interface Kind {
  kind: DefinitionKind;
  noun: string;
  /** The field by which clients name it. Grants refer to it, so it never changes. */
  key: string;
  schema: z.ZodObject;
}

export const RESOURCES: Kind = {
  kind: 'resource',
  noun: 'resource',
  key: 'identifier',
  schema: resourceSchema,
};
export const SCOPES: Kind = { kind: 'scope', noun: 'scope', key: 'name', schema: scopeSchema };
export const DETAIL_TYPES: Kind = {
  kind: 'detail_type',
  noun: 'detail type',
  key: 'type',
  schema: detailTypeSchema,
};

export const HINT_ISSUERS: Kind = {
  kind: 'hint_issuer',
  noun: 'hint issuer',
  key: 'issuer',
  schema: hintIssuerSchema,
};

export const POLICIES: Kind = { kind: 'policy', noun: 'policy', key: 'id', schema: policySchema };

function present({ id, definition, disabled, created_at, updated_at }: DefinitionRow): Json {
  return { id, ...definition, disabled, created_at, updated_at };
}

async function fieldsOf(
  runtime: Runtime,
  { kind, key, schema }: Kind,
  id: string,
  body: unknown,
): Promise<DefinitionFields> {
  if (!isObject(body)) throw invalidField('body', 'must be an object');
  const { disabled = false, ...given } = withoutNulls(body) as Json;
  if (typeof disabled !== 'boolean') throw invalidField('disabled', 'must be a boolean');
  const definition = parse(schema, given);
  requireReachableScheme(runtime, 'jwks_uri', definition.jwks_uri as string | undefined);
  if (isObject(definition.schema)) {
    await validatorOf(definition.schema).catch((error: unknown) => {
      throw invalidField('schema', `is not a valid JSON Schema: ${messageOf(error)}`);
    });
  }
  return { id, kind, name: key === 'id' ? id : String(definition[key]), definition, disabled };
}

function scopesIn({ kind, name, definition }: DefinitionFields): string[] {
  if (kind === 'resource') return (definition as Resource).scopes.map((scope) => scope.name);
  return kind === 'scope' ? [name] : [];
}

const audiencesIn = ({ kind, name, definition }: DefinitionFields): string[] =>
  kind === 'resource' ? [name, audienceOf(definition as Resource)] : [];

/** APIs may share a scope's name. A name that both released claims and opened an API would be shown as one. */
async function refuseClash(tx: Transaction, { key, noun }: Kind, fields: DefinitionFields): Promise<void> {
  for (const other of await stored.allDefinitions(tx)) {
    if (other.kind === fields.kind && other.name === fields.name && other.id !== fields.id) {
      throw new Refusal('conflict', [{ field: key, message: `is taken by another ${noun}` }]);
    }
    if (
      other.id !== fields.id &&
      audiencesIn(fields).some((audience) => audiencesIn(other).includes(audience))
    ) {
      throw new Refusal('conflict', [
        { field: 'audience', message: `would be the same as that of ${other.name}` },
      ]);
    }
    const shared =
      other.kind !== fields.kind && scopesIn(fields).find((name) => scopesIn(other).includes(name));
    if (shared) {
      const field = fields.kind === 'scope' ? 'name' : 'scopes';
      throw new Refusal('conflict', [
        { field, message: `clashes with the scope ${shared} of ${other.name}` },
      ]);
    }
  }
}

export function definitionCollection(runtime: Runtime, of: Kind): Collection {
  const { db } = runtime;
  const { kind, noun, key } = of;
  const find = async (sql: Sql, id: string): Promise<DefinitionRow> =>
    orNotFound(await stored.findDefinition(sql, kind, id), noun);

  const change = (
    actor: string,
    verb: string,
    work: (tx: Transaction) => Promise<DefinitionRow>,
  ): Promise<DefinitionRow> =>
    changeCatalog(runtime, async (tx) => {
      const row = await work(tx);
      await audit(tx, {
        type: `${kind}.${verb}`,
        actor,
        detail: {
          id: row.id,
          [key]: row.name,
          ...(kind === 'policy' && { policy: row.definition, disabled: row.disabled }),
        },
      });
      return row;
    });

  return {
    described: { noun, fields: of.schema, added: { id: z.string() } },

    async create(actor, body) {
      const fields = await fieldsOf(runtime, of, randomUUID(), body);
      const row = await change(actor, 'created', async (tx) => {
        await refuseClash(tx, of, fields);
        return orNotFound(await stored.definitions.insert(tx, fields), noun);
      });
      return { id: row.id, created: present(row) };
    },

    list: async (query) =>
      mapPage(await stored.listDefinitions(db, kind, parse(pageRequest, query)), present),

    read: async (id) => present(await find(db, id)),

    async update(actor, id, body) {
      const row = await change(actor, 'updated', async (tx) => {
        const before = await find(tx, id);
        const changes = changesIn(body, 'id', before.id);
        if (key in changes && changes[key] !== before.name) throw invalidField(key, 'cannot be changed');
        const fields = await fieldsOf(runtime, of, before.id, {
          ...before.definition,
          disabled: before.disabled,
          ...changes,
        });
        await refuseClash(tx, of, fields);
        return stored.definitions.update(tx, fields);
      });
      return present(row);
    },

    async remove(actor, id) {
      await change(actor, 'deleted', async (tx) => {
        const row = await find(tx, id);
        await stored.definitions.remove(tx, row.id);
        return row;
      });
    },
  };
}
