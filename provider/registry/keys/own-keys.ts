import { createHmac } from 'node:crypto';

import { newBearerValue } from '../../../adapters/crypto/bearer-values.ts';
import type { Sealer } from '../../../adapters/crypto/sealer.ts';
import { newVapidKeys, type VapidKeys } from '../../../adapters/outbound/web-push.ts';
import type { Sql } from '../../../adapters/postgres/database.ts';
import { keepSecret } from '../../../adapters/postgres/secrets.ts';
import type { OwnKeys } from '../../services.ts';

export async function loadOwnKeys(db: Sql, sealer: Sealer): Promise<OwnKeys> {
  async function kept(name: string, offered: string): Promise<string> {
    const place = `secret ${name}`;
    return sealer.open(place, await keepSecret(db, name, sealer.seal(place, offered)));
  }

  const macKey = await kept('mac', newBearerValue());
  return {
    vapid: JSON.parse(await kept('vapid', JSON.stringify(newVapidKeys()))) as VapidKeys,
    mac: (...parts) => createHmac('sha256', macKey).update(JSON.stringify(parts)).digest('base64url'),
  };
}
