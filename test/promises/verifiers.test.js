import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';

import test from 'ava';

import { verifyReceipt } from '../../app/index.ts';
import { send } from '../support/callers.js';
import { folderFor } from '../support/processes.js';
import { serverFor } from '../support/server.js';
import { ROOT } from '../support/stores.js';
import { checkoutAt } from './checkout.js';
import { issueReceipts } from './receipt-kinds.js';
import { recordedReleases } from './releases.js';

const server = serverFor(test, { COUNTERSIGN_OUTBOUND_ALLOW: '127.0.0.1' });

/** The release's own source, out of the repository's history, on today's dependencies. */
async function exportsOf(t, commit) {
  const folder = await folderFor(t);
  const env = { ...process.env, GIT_INDEX_FILE: join(folder, 'index') };
  execFileSync(
    'git',
    ['--work-tree', folder, 'restore', '--no-overlay', '--source', commit, '--', '.', ':!test'],
    { cwd: ROOT, env },
  );
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  return checkoutAt(folder).loadEntry('.');
}

for (const { name } of recordedReleases()) {
  test(`the verifiers of ${name} accept today's receipts and today's ledger`, async (t) => {
    const released = await exportsOf(t, name);
    t.not(released.verifyReceipt, verifyReceipt);
    const receipts = await issueReceipts(t, server);
    const keys = (await send(server.url('/.well-known/jwks-history.json'))).body;
    for (const [kind, jwt] of Object.entries(receipts))
      t.deepEqual(await released.verifyReceipt(jwt, keys), await verifyReceipt(jwt, keys), kind);
    const ledger = (await server.admin('GET', '/ledger')).text.split('\n');
    t.true((await released.verifyLedger(ledger, keys)).entries > 20);
  });
}
