import { isDeepStrictEqual } from 'node:util';

import { errors, type KoaContextWithOIDC } from 'oidc-provider';

import { cachedClient } from '../../../adapters/postgres/client-cache.ts';
import type { DecidedRequestRow } from '../../../adapters/postgres/requests.ts';
import { pollTopic, stateOf } from '../../approvals/requests/life-cycle.ts';
import { preferredWait, waitForChange } from '../../approvals/requests/waiting.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import type { Runtime } from '../../registry/runtime.ts';

const waited = new WeakSet<KoaContextWithOIDC>();

/** A poll that has waited has kept its own distance from the one before, and is not told to slow down. */
export const hasWaited = (ctx: KoaContextWithOIDC): boolean => waited.has(ctx);

/** What the tokens of this request are made from, and checked against. */
const partOf = ({ signingKeys, scopes, resources }: Catalog, { terms }: DecidedRequestRow): unknown[] => [
  signingKeys,
  terms.scopes.map(({ name }) => scopes.get(name)),
  terms.claims.length > 0 && scopes,
  terms.resources.map(({ identifier }) => resources.get(identifier)),
];

/**
 * The request as it is when the poll is to be answered (CIBA Core 10.1). The library reads it after it has
 * authenticated the client, so only the owner is ever kept waiting.
 */
export async function readForPoll(
  runtime: Runtime,
  catalog: Catalog,
  ctx: KoaContextWithOIDC,
  hash: string,
  read: () => Promise<DecidedRequestRow | undefined>,
): Promise<DecidedRequestRow | undefined> {
  const client = clientRulesOf(ctx.oidc.client);
  const seconds = preferredWait(ctx.get('Prefer')) ?? client.longPollSeconds;
  const isOpen = (request: DecidedRequestRow | undefined): boolean =>
    request?.client_id === client.id && stateOf(request) === 'pending';

  const registered = seconds > 0 && (await cachedClient(runtime, client.id));
  const topic = pollTopic(hash);
  const result = await waitForChange(runtime, { topic, seconds, response: ctx.res, read, isOpen });
  const request = result.value;
  if (!result.waited) return request;
  waited.add(ctx);
  ctx.set('Preference-Applied', `wait=${seconds}`);

  // The library would go on with the credentials and the keys of before the wait. The next poll starts afresh.
  if (request?.state === 'approved') {
    const now = [await cachedClient(runtime, client.id), partOf(await runtime.catalog.current(), request)];
    if (!isDeepStrictEqual(now, [registered, partOf(catalog, request)]))
      throw new errors.AuthorizationPending();
  }
  return request;
}
