import { mkdirSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import { mock } from 'node:test';

import { send } from '../../support/callers.js';
import { populate } from '../../support/fixture-data.js';
import { issueReceipts } from '../receipt-kinds.js';
import { bytesOfFolder, compress } from './archive.js';
import { populateCatalog } from './catalog.js';
import { oweWebhook } from './owed-webhook.js';
import { readRecords } from './records.js';

const json = (value) => `${JSON.stringify(value, null, 2)}\n`;

/** The receipts and the first checkpoint are signed before `populate` rotates the keys, and the ledger's end after. */
async function filesFrom(t, server) {
  const receipts = await issueReceipts(t, server);
  const catalog = await populateCatalog(server);
  const populated = await populate(server);
  const owed_webhook = await oweWebhook(t, server);
  const records = await readRecords(server);
  const ledger = (await server.admin('GET', '/ledger')).text;
  const secrets = {
    note: 'Made for tests. These open nothing but the data folder beside this file.',
    stored_at: new Date().toISOString(),
    admin_token: server.adminToken,
    catalog,
    populated,
    owed_webhook,
  };
  return {
    ...Object.fromEntries(Object.entries(receipts).map(([kind, jwt]) => [`receipts/${kind}.jwt`, jwt])),
    'ledger.jsonl': ledger,
    'checkpoint.jwt': populated.checkpoint,
    'keys.json': (await send(server.url('/.well-known/jwks-history.json'))).text,
    'records.json': json(records),
    'secrets.json': json(secrets),
  };
}

/** Has the release fill the empty `folder`, and keeps that with what the release gave out. */
export async function recordData(t, checkout, folder, release) {
  // The queue stores the name of each host that it has run on.
  mock.method(os, 'hostname', () => 'host.example.com');
  const server = await checkout.start({ COUNTERSIGN_DATA_DIR: folder });
  const files = await filesFrom(t, server).finally(server.close);
  const bytes = bytesOfFolder(folder);

  for (const local of [folder, checkout.pathOf(), `${os.homedir()}/`]) {
    if ([bytes, ...Object.values(files)].some((content) => content.includes(local)))
      throw new Error(`The data holds "${local}", which belongs to this machine.`);
  }
  mkdirSync(release.pathOf('receipts'), { recursive: true });
  for (const [name, text] of Object.entries(files)) writeFileSync(release.pathOf(name), text);
  writeFileSync(release.pathOf('data-folder.br'), compress(bytes));
}
