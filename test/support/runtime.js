import { createLog } from '../../adapters/log.ts';
import { query } from '../../adapters/postgres/database.ts';
import { parseSettings } from '../../app/settings/parse.ts';
import { openStores } from '../../app/stores.ts';

import { onRedis } from './stores.js';

export const silent = createLog('silent');

/** The stores as the server would open them, for tests that look beneath HTTP. */
export async function connect(settings) {
  const closers = [];
  const stores = await openStores(parseSettings(settings), silent, (close) => closers.unshift(close));
  return {
    ...stores,
    db: stores.database.sql,
    async close() {
      for (const close of closers) await close();
    },
  };
}

/** Every row of every table, the queue's included, and every Redis key and value, as text. */
export async function dump(db, settings) {
  const tables = await query(
    db,
    `select format('%I.%I', schemaname, tablename) as name from pg_tables
     where schemaname not in ('pg_catalog', 'information_schema')`,
  );
  const lines = [];
  for (const { name } of tables) {
    lines.push(
      ...(await query(db, `select to_jsonb(t)::text as line from ${name} t`)).map(({ line }) => line),
    );
  }
  if (settings.REDIS_URL) {
    lines.push(
      ...(await onRedis(settings, async (redis, keys) => [...keys, ...(await redis.mget(['-', ...keys]))])),
    );
  }
  return lines.join('\n');
}
