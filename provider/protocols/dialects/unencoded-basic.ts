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

async function areRight(runtime: Runtime, { id, secret }: Credentials): Promise<boolean> {
  const client = chosenId.safeParse(id).success && (await cachedClient(runtime, id));
  if (!client) return false;
  return [metadataOf(runtime.sealer, client).client_secret, previousSecretOf(runtime.sealer, client)].some(
    (own) => own !== undefined && sameSecret(secret, own),
  );
}

/**
 * Many callers do not form-encode their id and secret, as RFC 6749 2.3.1 tells them to. This gives the header that
 * they should have sent. It lets nobody in: the library still authenticates whatever comes out.
 */
export async function standardAuthorization(runtime: Runtime, authorization: string): Promise<string> {
  const readings = basicReadings(authorization);
  if (readings.length > 1)
    for (const reading of readings) if (await areRight(runtime, reading)) return basicHeader(reading);
  // A wrong guess with a stray % has to be counted as a wrong secret, and not as a malformed header.
  return readings[0] && !basicCredentials(authorization) ? basicHeader(readings[0]) : authorization;
}
