import { readFile, writeFile } from 'node:fs/promises';

import { SETTINGS_PAGE, withCurrentTable } from './settings-page.js';

await writeFile(SETTINGS_PAGE, await withCurrentTable(await readFile(SETTINGS_PAGE, 'utf8')));
