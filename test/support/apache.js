import { existsSync } from 'node:fs';
import { join } from 'node:path';

import { findProgram } from './programs.js';

const MODULES = '/usr/lib/apache2/modules';

/** Apache and its folder of modules, where Debian puts them. Undefined unless mod_auth_openidc is among them. */
export function findApache() {
  const program = findProgram('apache2', ['/usr/sbin']);
  return program && existsSync(join(MODULES, 'mod_auth_openidc.so'))
    ? { program, modules: MODULES }
    : undefined;
}
