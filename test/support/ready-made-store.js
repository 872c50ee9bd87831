import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';

import { copyTemplateTo } from './embedded-template.js';

// For `--import` in a program that makes a throwaway data folder: the folder comes with its database already made.

const { mkdtemp } = fs;
fs.mkdtemp = async (prefix) => {
  const folder = await mkdtemp(prefix);
  await fs.writeFile(join(folder, 'master.key'), await copyTemplateTo(folder));
  return folder;
};
syncBuiltinESMExports();
