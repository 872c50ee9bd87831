import { Webhook } from 'standardwebhooks';

import { epochSeconds } from '../../adapters/oidc/model.ts';
import type { ApiKeyFields } from '../../adapters/postgres/api-keys.ts';
import { webhookSecretsOf } from '../registry/api-keys/webhook-secret.ts';
import type { Runtime } from '../registry/runtime.ts';

type Signed = Record<'content-type' | 'webhook-id' | 'webhook-timestamp' | 'webhook-signature', string>;

/** Standard Webhooks. The id stays the same on every attempt, and the time does not. */
export function signedHeaders(runtime: Runtime, key: ApiKeyFields, id: string, body: string): Signed {
  const now = new Date();
  return {
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': String(epochSeconds(now)),
    'webhook-signature': webhookSecretsOf(runtime, key)
      .map((secret) => new Webhook(secret).sign(id, now, body))
      .join(' '),
  };
}
