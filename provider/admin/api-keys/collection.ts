import { randomUUID } from 'node:crypto';

import { sha256 } from '../../../adapters/crypto/bearer-values.ts';
import { apiKeys, type ApiKeyFields, type ApiKeyRow } from '../../../adapters/postgres/api-keys.ts';
import { audit } from '../../../adapters/postgres/audit-events.ts';
import { liftTimeLimit, type Transaction } from '../../../adapters/postgres/database.ts';
import { hasManyRequests, keepRequestsOf } from '../../../adapters/postgres/kept-requests.ts';
import { mapPage } from '../../../adapters/postgres/paging.ts';
import { users } from '../../../adapters/postgres/users.ts';
import { endRequestsOf } from '../../approvals/withdrawal/at-once.ts';
import { changeAndReview, reviewExpiredKeys } from '../../approvals/withdrawal/changes.ts';
import { pageRequest } from '../../input/fields.ts';
import { withoutNulls, type Json } from '../../input/json.ts';
import { requireReachableScheme } from '../../input/outbound-url.ts';
import { parse } from '../../input/parse.ts';
import { changesIn, ifOnlyDisabledChanges, mergePatch } from '../../input/patch.ts';
import { invalidField, orNotFound } from '../../refusal.ts';
import { API_KEYS } from '../../registry/api-keys/api-key.ts';
import { sealWebhookSecret } from '../../registry/api-keys/webhook-secret.ts';
import { changeCatalog } from '../../registry/catalog/cache.ts';
import { auditUpdate, fieldsNamedIn, guardsIn } from '../../registry/record-events.ts';
import type { Runtime } from '../../registry/runtime.ts';
import type { Collection } from '../collection.ts';
import {
  newKey,
  newWebhookSecret,
  NO_PREVIOUS_SECRETS,
  runningOverlaps,
  withoutOverlaps,
} from './secrets.ts';

function editable(key: ApiKeyFields): Json {
  const { name, scopes, service_account, owner, groups, webhook_url, acr_values, idp, expires_at, disabled } =
    key;
  return {
    name,
    scopes,
    service_account,
    owner,
    groups,
    webhook_url,
    acr_values,
    idp,
    expires_at: expires_at?.toISOString() ?? null,
    disabled,
  };
}

function present(key: ApiKeyRow): Json {
  const { id, created_at, updated_at } = key;
  return { id, ...editable(key), ...runningOverlaps(key), created_at, updated_at };
}

async function checkOwner(tx: Transaction, owner: string | null): Promise<void> {
  if (owner !== null && !(await users.lock(tx, owner)))
    throw invalidField('owner', 'is not the id of a user');
}

export function apiKeyCollection(runtime: Runtime): Collection {
  const { db } = runtime;
  const collection: Collection = {
    kind: API_KEYS,

    async create(actor, body) {
      const input = parse(API_KEYS.schema, withoutNulls(body));
      requireReachableScheme(runtime, 'webhook_url', input.webhook_url);
      const id = randomUUID();
      const key = newKey();
      const webhook_secret = newWebhookSecret();
      const secrets = {
        ...NO_PREVIOUS_SECRETS,
        key_hash: sha256(key),
        webhook_secret_sealed: sealWebhookSecret(runtime, id, webhook_secret),
      };
      return changeCatalog(runtime, async (tx) => {
        await checkOwner(tx, input.owner);
        const row = await apiKeys.insert(tx, { id, ...input, ...secrets });
        if (!row) throw new Error('a new random id was already taken');
        const detail = { api_key_id: id, scopes: row.scopes, ...guardsIn(runtime, API_KEYS, editable(row)) };
        await audit(tx, { type: 'api_key.created', actor, detail });
        return { id, created: { ...present(row), key, webhook_secret } };
      });
    },

    list: async (query) => mapPage(await apiKeys.list(db, parse(pageRequest, query)), present),

    read: async (id) => present(orNotFound(await apiKeys.find(db, id), 'API key')),

    async update(actor, id, body) {
      const changes = changesIn(withoutOverlaps(body), 'id', id);
      // Extending a key that has expired must not bring back what its expiry ends.
      await reviewExpiredKeys(runtime);
      return changeAndReview(runtime, actor, async (tx) => {
        const before = orNotFound(await apiKeys.lock(tx, id), 'API key');
        const input =
          ifOnlyDisabledChanges(before, changes) ??
          parse(API_KEYS.schema, mergePatch(editable(before), changes));
        if ('webhook_url' in changes) requireReachableScheme(runtime, 'webhook_url', input.webhook_url);
        if ('owner' in changes) await checkOwner(tx, input.owner);
        const row = await apiKeys.update(tx, { ...before, ...input });
        const detail = { api_key_id: id, scopes: row.scopes, fields: fieldsNamedIn(API_KEYS, changes) };
        const record = { kind: API_KEYS, id, before: editable(before), after: editable(row) };
        await auditUpdate(runtime, tx, record, { type: 'api_key.updated', actor, detail });
        return present(row);
      });
    },

    async remove(actor, id) {
      // Its own calls would wait for its lock while its requests are marked. A disabled key's do not.
      if (await hasManyRequests(db, id)) await collection.update(actor, id, { disabled: true });
      await changeAndReview(runtime, actor, async (tx) => {
        const key = orNotFound(await apiKeys.lock(tx, id), 'API key');
        liftTimeLimit(tx);
        await endRequestsOf(runtime, tx, { api_key_id: id }, { actor, reason: 'its API key was deleted' });
        await keepRequestsOf(tx, { api_key_id: id });
        await apiKeys.remove(tx, id);
        const detail = { api_key_id: id, ...guardsIn(runtime, API_KEYS, editable(key)) };
        await audit(tx, { type: 'api_key.deleted', actor, detail });
      });
    },
  };
  return collection;
}
