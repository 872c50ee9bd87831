import { access, constants, stat } from 'node:fs/promises';
import { delimiter, sep } from 'node:path';

import { codeOf } from '../../../adapters/errors.ts';

const ON_WINDOWS = process.platform === 'win32';
/** Where the system looks if there is no PATH. */
const USUAL_PATH = '/usr/bin:/bin';

/** The statuses that a shell gives. */
export const NOT_EXECUTABLE = 126;
export const NOT_FOUND = 127;

export type Program = { path: string } | { status: typeof NOT_EXECUTABLE | typeof NOT_FOUND };

/** They are joined as text, since tidying `link/..` away would name another file. */
function placesFor(name: string): string[] {
  const folders = [...(ON_WINDOWS ? ['.'] : []), ...(process.env.PATH ?? USUAL_PATH).split(delimiter)];
  const isPath = name.includes('/') || name.includes(sep);
  const paths = isPath ? [name] : folders.map((folder) => `${folder || '.'}${sep}${name}`);
  if (!ON_WINDOWS) return paths;
  const endings = [...(/\.\w+$/.test(name) ? [''] : []), '.com', '.exe'];
  return paths.flatMap((path) => endings.map((ending) => path + ending));
}

/** The file that spawning this name would start: the first on PATH that may be executed. */
export async function findProgram(name: string): Promise<Program> {
  let refused = false;
  for (const path of name === '' ? [] : placesFor(name)) {
    try {
      await access(path, constants.X_OK);
      if ((await stat(path)).isFile()) return { path };
      refused = true;
    } catch (error) {
      refused ||= codeOf(error) === 'EACCES';
    }
  }
  return { status: refused ? NOT_EXECUTABLE : NOT_FOUND };
}
