import type { ApiKeyFields } from '../../../adapters/postgres/api-keys.ts';
import type { Services } from '../../services.ts';

const secretPlace = (id: string): string => `webhook secret ${id}`;

/** The present secret and, during an overlap, the one before it. */
export function webhookSecretsOf({ sealer }: Services, key: ApiKeyFields): string[] {
  const { previous_webhook_secret_sealed: previous, previous_webhook_secret_expires_at: until } = key;
  const overlapping = previous !== null && until !== null && until > new Date() ? [previous] : [];
  return [key.webhook_secret_sealed, ...overlapping].map((sealed) =>
    sealer.open(secretPlace(key.id), sealed),
  );
}

export function sealWebhookSecret({ sealer }: Services, keyId: string, secret: string): string {
  return sealer.seal(secretPlace(keyId), secret);
}
