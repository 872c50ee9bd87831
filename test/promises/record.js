// Records what a release promises, under test/fixtures/releases/.
//   node test/promises/record.js CHECKOUT
// CHECKOUT holds that release and its node_modules. Its surface is read anew each time, and its data is made once.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';

import { removeFolder, scratchFolder } from '../support/stores.js';
import { checkoutAt } from './checkout.js';
import { recordData } from './data/record.js';
import { releaseIn } from './releases.js';
import { formatFacts } from './surface/fact-file.js';
import { readSurface } from './surface/read.js';

const [folder] = process.argv.slice(2);
if (!folder) throw new Error('Name the checkout of a release.');
const [checkout, release] = [checkoutAt(folder), releaseIn(folder)];

const teardowns = [];
const t = { teardown: (undo) => teardowns.push(undo) };
async function emptyFolder() {
  const made = await scratchFolder();
  t.teardown(() => removeFolder(made));
  return made;
}

try {
  const { facts, failures } = await readSurface(t, checkout, { COUNTERSIGN_DATA_DIR: await emptyFolder() });
  if (failures.length > 0) throw new AggregateError(failures, 'The surface could not be read whole.');
  mkdirSync(release.pathOf(), { recursive: true });
  writeFileSync(release.pathOf('surface.txt'), formatFacts(facts));
  console.log(`Wrote ${facts.length} facts to ${release.pathOf('surface.txt')}.`);

  if (!existsSync(release.pathOf('data-folder.br'))) {
    await recordData(t, checkout, await emptyFolder(), release);
    console.log('Wrote a data folder, receipts and a ledger beside it.');
  }
} finally {
  for (const undo of teardowns.reverse()) await undo();
}
