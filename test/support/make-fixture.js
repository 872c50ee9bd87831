// Makes a stored-data fixture: a small store written by a release's own code, and the secrets that open it.
//   node test/support/make-fixture.js CHECKOUT
// CHECKOUT holds that release and its node_modules. The pair of files is named after its last migration.
import { writeFile, mkdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

import { parseSettings } from '../../app/settings/parse.ts';
import { exportStore } from '../../app/transfer/export.ts';

import { populate } from './fixture-data.js';
import { newMasterKey, removeFolder, ROOT, scratchFolder } from './stores.js';

const [checkout] = process.argv.slice(2);
if (!checkout) throw new Error('Name the checkout of a release.');
const fromRelease = (path) => import(pathToFileURL(resolve(checkout, path)));
const { run } = await fromRelease('test/support/server.js');
const { migrations } = await fromRelease('migrations/index.ts');

const base = join(ROOT, 'test', 'fixtures', migrations.at(-1).name);
const settings = { COUNTERSIGN_ISSUER: 'https://id.example.com', COUNTERSIGN_MASTER_KEY: newMasterKey() };
const inFolder = { ...settings, COUNTERSIGN_DATA_DIR: await scratchFolder() };
try {
  const server = await run(inFolder);
  const secrets = await populate(server).finally(server.close);
  await mkdir(join(ROOT, 'test', 'fixtures'), { recursive: true });
  await exportStore(parseSettings(inFolder), `${base}.jsonl`);
  const note = 'Made for tests. These open nothing but the export beside this file.';
  await writeFile(`${base}.secrets.json`, `${JSON.stringify({ note, settings, ...secrets }, null, 2)}\n`);
  console.log(`Wrote ${base}.jsonl and its secrets.`);
} finally {
  await removeFolder(inFolder.COUNTERSIGN_DATA_DIR);
}
