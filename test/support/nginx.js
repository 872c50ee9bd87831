import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';

import { findProgram } from './programs.js';
import { until } from './until.js';

/** Debian puts it in /usr/sbin, which is not on every user's PATH. */
export const findNginx = () => findProgram('nginx', ['/usr/sbin']);

/** One nginx process with `http` as its configuration, and all its files in a folder of its own. */
export async function nginxFor(t, http) {
  // Not at the top: AVA's configuration loads this file, and has no use for the server's code.
  const { folderFor, start } = await import('./processes.js');
  const folder = await folderFor(t);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${name};`,
  );
  await writeFile(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
     http { access_log off; ${temporary.join(' ')}\n${http} }`,
  );
  const { child, output, ended } = start([findNginx(), '-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], {});
  t.teardown(() => child.kill('SIGKILL') && ended);
  // It writes this once it listens.
  await until(() => {
    if (child.exitCode !== null) throw new Error(`nginx ended: ${output.stderr}`);
    return existsSync(join(folder, 'nginx.pid'));
  });
}
