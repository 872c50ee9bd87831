import type { ApiKeyFields } from '../../../adapters/postgres/api-keys.ts';
import type { Services } from '../../services.ts';

const secretPlace = (id: string): string => `webhook secret ${id}`;

export function webhookSecretOf({ sealer }: Services, key: ApiKeyFields): string {
  return sealer.open(secretPlace(key.id), key.webhook_secret_sealed);
}

export function sealWebhookSecret({ sealer }: Services, keyId: string, secret: string): string {
  return sealer.seal(secretPlace(keyId), secret);
}
