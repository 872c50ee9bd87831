import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';

import { copyTemplateTo } from './embedded-template.js';

// For `--import` in a program that makes a throwaway data folder: the folder comes with its database already made.
// A query in this module's URL, such as `?data`, names a subfolder to put it in.

const { mkdtemp } = fs;
fs.mkdtemp = async (prefix) => {
  const folder = await mkdtemp(prefix);
  const data = join(folder, new URL(import.meta.url).search.slice(1));
  await fs.writeFile(join(data, 'master.key'), await copyTemplateTo(data));
  return folder;
};
syncBuiltinESMExports();
