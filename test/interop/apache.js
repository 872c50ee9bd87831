import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { chmod, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

import { findApache } from '../support/apache.js';
import { reservedPort } from '../support/ports.js';
import { folderFor, start } from '../support/processes.js';
import { until } from '../support/until.js';
import { LOOPBACK_ONLY } from './program.js';

const MODULES = ['mpm_event', 'authn_core', 'authz_core', 'authz_user', 'include', 'auth_openidc'];

/** A page behind the sign-in, which shows what the module tells an application. */
const accountPage = (origin) => `<!doctype html><meta charset="utf-8"><title>Shop</title>
<p>Person: <!--#echo var="OIDC_CLAIM_name" --> &lt;<!--#echo var="OIDC_CLAIM_email" -->&gt;</p>
<p>Access token: <!--#echo var="OIDC_access_token" --></p>
<a href="callback?refresh=${origin}/shop/account&amp;access_token=<!--#echo var="OIDC_access_token" -->">refresh</a>
<a href="callback?logout=${origin}/signed-out">logout</a>`;

/** The lines that begin with OIDC are the least that the module starts with, and the scopes. */
const configuration = (folder, origin, { issuer, client_id, client_secret, directives = '' }) => `
${MODULES.map((name) => `LoadModule ${name}_module ${findApache().modules}/mod_${name}.so`).join('\n')}
ServerName ${origin}
Listen 127.0.0.1:${new URL(origin).port}
PidFile apache.pid
DefaultRuntimeDir .
ErrorLog apache.log
DocumentRoot "${folder}/pages"
StartServers 1
${process.getuid() === 0 ? 'User #65534\nGroup #65534' : ''}

OIDCProviderMetadataURL ${issuer}/.well-known/openid-configuration
OIDCClientID ${client_id}
OIDCClientSecret ${client_secret}
OIDCRedirectURI ${origin}/shop/callback
OIDCCryptoPassphrase ${randomUUID()}
OIDCScope "openid profile email offline_access"
${directives}

<Directory "${folder}/pages">
  ForceType text/html
  Options +Includes
  SetOutputFilter INCLUDES
</Directory>
<Location /shop>
  AuthType openid-connect
  Require valid-user
</Location>
`;

/**
 * Apache on a loopback port, with all its files in a folder of its own. `register` is given its addresses, and gives
 * the issuer, the credentials and any further `directives`. The result is the address of the page that needs a sign-in.
 */
export async function apacheFor(t, register) {
  const origin = `http://localhost:${await reservedPort()}`;
  const folder = await folderFor(t);
  const client = await register({ callback: `${origin}/shop/callback`, signedOut: `${origin}/signed-out` });
  await mkdir(join(folder, 'pages', 'shop'), { recursive: true });
  const pages = { 'shop/account': accountPage(origin), 'signed-out': '<p>State: signed out</p>' };
  for (const [path, text] of Object.entries(pages)) await writeFile(join(folder, 'pages', path), text);
  // Started as root, it serves them as another user.
  for (const path of ['', 'pages', 'pages/shop', ...Object.keys(pages).map((name) => `pages/${name}`)])
    await chmod(join(folder, path), 0o755);
  await writeFile(join(folder, 'apache.conf'), configuration(folder, origin, client), { mode: 0o600 });

  // With NO_DETACH it has a process group of its own, which is the one that it signals as it stops.
  const command = [findApache().program, '-d', folder, '-f', 'apache.conf', '-D', 'NO_DETACH'];
  const { child, output, ended } = start(command, { env: LOOPBACK_ONLY });
  let running = true;
  ended.then(() => (running = false));
  t.teardown(() => child.kill('SIGTERM') && ended);

  // It writes this once it listens.
  await until(() => !running || existsSync(join(folder, 'apache.pid')));
  if (!running) throw new Error(`Apache ended: ${output.stderr}`);
  return `${origin}/shop/account`;
}
