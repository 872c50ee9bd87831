import { isDeepStrictEqual } from 'node:util';

import { sameSecret } from '../../../adapters/crypto/bearer-values.ts';
import {
  basicCredentials,
  basicHeader,
  basicReadings,
  type Credentials,
} from '../../../adapters/oidc/basic-credentials.ts';
import { metadataOf, previousSecretOf } from '../../../adapters/oidc/client-model.ts';
import { cachedClient } from '../../../adapters/postgres/client-cache.ts';
import { chosenId } from '../../input/fields.ts';
import type { Runtime } from '../../registry/runtime.ts';

/** Undefined if there is no such client. */
async function secretsOf(runtime: Runtime, id: string): Promise<string[] | undefined> {
  const client = chosenId.safeParse(id).success && (await cachedClient(runtime, id));
  if (!client) return undefined;
  const { sealer } = runtime;
  return [metadataOf(sealer, client).client_secret ?? [], previousSecretOf(sealer, client) ?? []].flat();
}

/** The one that is right. Failing that, one that names a client, so that a wrong guess is counted against it. */
async function likeliest(runtime: Runtime, readings: Credentials[]): Promise<Credentials | undefined> {
  let ofClient: Credentials | undefined;
  for (const id of new Set(readings.map((reading) => reading.id))) {
    const secrets = await secretsOf(runtime, id);
    if (!secrets) continue;
    const own = readings.filter((reading) => reading.id === id);
    const right = own.find(({ secret }) => secrets.some((one) => sameSecret(secret, one)));
    if (right) return right;
    ofClient ??= own[0];
  }
  return ofClient ?? readings[0];
}

/**
 * The header as RFC 6749 2.3.1 has it. Many callers do not form-encode their id and secret, and some send a public
 * client's id with an empty secret, which moves to the form. It lets nobody in: the library still authenticates.
 */
export async function standardAuthorization(
  runtime: Runtime,
  authorization: string,
  form: URLSearchParams,
): Promise<string | undefined> {
  const all = basicReadings(authorization);
  const named = all.filter(({ id }) => id === form.get('client_id'));
  const readings = named.length > 0 ? named : all;
  const meant = readings.length > 1 ? await likeliest(runtime, readings) : readings[0];
  if (!meant) return authorization;
  if (meant.secret === '' && (named.length > 0 || !form.has('client_id'))) {
    if (named.length === 0) form.set('client_id', meant.id);
    return undefined;
  }
  // A header that is already right, or is malformed in another way, stays as it came.
  return isDeepStrictEqual(meant, basicCredentials(authorization)) ? authorization : basicHeader(meant);
}
