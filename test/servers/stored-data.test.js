import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

import test from 'ava';

import { parseSettings } from '../../app/settings/parse.ts';
import { importStore } from '../../app/transfer/import.ts';
import { checkPopulated } from '../support/fixture-checks.js';
import { storesFor } from '../support/server.js';
import { onPostgres, ROOT } from '../support/stores.js';

// Each fixture was written by an earlier release. test/support/make-fixture.js makes one.

const FIXTURES = join(ROOT, 'test', 'fixtures');
const SECRETS = '.secrets.json';

const UNSIGNED = {
  requests: `where state <> 'redeemed'`,
  decisions: `where request_id in (select id from requests where state <> 'redeemed')`,
};

/**
 * Makes it as if the export had been made just now. Times that are hashed or signed stay: the ledger's, and a
 * receipt's. So do those of users and passkeys, which have to be older than their votes.
 */
async function shiftTimes(url, exportedAt) {
  const seconds = Math.floor((Date.now() - Date.parse(exportedAt)) / 1000);
  const columns = await onPostgres(
    url,
    `select table_name, column_name from information_schema.columns where table_schema = 'public'
     and data_type = 'timestamp with time zone' and table_name not in ('audit_events', 'checkpoints', 'prunes', 'users', 'passkeys')`,
  );
  const statements = [
    ...columns.map(
      ({ table_name: table, column_name: column }) =>
        `update ${table} set ${column} = ${column} + interval '${seconds} s' ${UNSIGNED[table] ?? ''}`,
    ),
    ...['grants', 'tokens'].flatMap((table) =>
      ['iat', 'iiat', 'exp', 'authTime'].map(
        (
          claim,
        ) => `update ${table} set payload = jsonb_set(payload, '{${claim}}', to_jsonb((payload ->> '${claim}')::bigint + ${seconds}))
          where payload ->> '${claim}' is not null`,
      ),
    ),
  ];
  await onPostgres(url, statements.join(';'));
}

for (const file of readdirSync(FIXTURES).filter((name) => name.endsWith(SECRETS))) {
  const name = file.slice(0, -SECRETS.length);
  const { settings, ...secrets } = JSON.parse(readFileSync(join(FIXTURES, file)));

  test(`all that was stored at ${name} still works`, async (t) => {
    const stores = await storesFor(t);
    const { exported_at } = await importStore(
      parseSettings({ ...stores.settings, ...settings }),
      join(FIXTURES, `${name}.jsonl`),
    );
    await shiftTimes(stores.settings.DATABASE_URL, exported_at);
    // The retention of redeemed requests is counted from their true time.
    const server = await stores.start({ ...settings, COUNTERSIGN_REQUEST_RETENTION_DAYS: 3650 });
    await checkPopulated(t, server, secrets, exported_at);
  });
}
