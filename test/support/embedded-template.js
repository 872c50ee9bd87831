import { hash, randomBytes } from 'node:crypto';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { mkdir, open, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

import { until } from './until.js';

// An embedded database for tests to copy, since making one and its signing keys takes seconds.

const ROOT = join(import.meta.dirname, '..', '..');
const CACHE = join(ROOT, 'node_modules', '.cache', 'countersign');

const OTHER_INPUTS = [
  'package-lock.json',
  'adapters/crypto/sealer.ts',
  'provider/registry/keys/signing-keys.ts',
];

/** With a small log file, these make each copy quicker to write and to open. */
const SLIMMING = [
  `alter system set shared_buffers = '8MB'`,
  ...['template0', 'template1'].flatMap((name) => [
    `alter database ${name} is_template false`,
    `drop database ${name}`,
  ]),
];

async function make(path) {
  const { PGlite } = await import('@electric-sql/pglite');
  const { createSealer } = await import('../../adapters/crypto/sealer.ts');
  const { openPglite } = await import('../../adapters/embedded/pglite.ts');
  const { createLog } = await import('../../adapters/log.ts');
  const { query } = await import('../../adapters/postgres/database.ts');
  const { migrate } = await import('../../adapters/postgres/migrate.ts');
  const { openQueue } = await import('../../adapters/queue/queue.ts');
  const { ensureSigningKeys } = await import('../../provider/registry/keys/signing-keys.ts');

  const [aside, log, masterKey] = [`${path}.partial`, createLog('silent'), randomBytes(32)];
  await rm(aside, { recursive: true, force: true });
  await mkdir(aside);
  await writeFile(join(aside, 'master.key'), masterKey.toString('base64'));
  const dataDir = join(aside, 'postgres');
  await (await PGlite.create({ dataDir, initDbStartParams: ['--wal-segsize=1'] })).close();
  const database = await openPglite(dataDir, log);
  await migrate(database.sql);
  await ensureSigningKeys(database.sql, createSealer(masterKey));
  await (await openQueue(database, log)).close();
  for (const statement of SLIMMING) await query(database.sql, statement);
  await database.close();
  await rename(aside, path);
}

/** It is remade when its inputs change. */
async function findOrMake() {
  const migrations = (await readdir(join(ROOT, 'migrations'))).map((name) => join(ROOT, 'migrations', name));
  const inputs = [import.meta.filename, ...OTHER_INPUTS.map((path) => join(ROOT, path)), ...migrations];
  const path = join(
    CACHE,
    hash('sha256', Buffer.concat(await Promise.all(inputs.map((one) => readFile(one))))),
  );
  if (existsSync(path)) return path;

  // One process makes it while the others wait. The lock is the system's, so it ends with a killed process.
  await mkdir(CACHE, { recursive: true });
  const { tryLock } = await import('fs-native-extensions');
  const lock = await open(join(CACHE, 'lock'), 'a+');
  try {
    await until(() => tryLock(lock.fd), 150_000);
    if (!existsSync(path)) await make(path);
  } finally {
    await lock.close();
  }
  return path;
}

let template;

/** Puts a migrated database with signing keys into a data folder, and gives the master key that opens it. */
export async function copyTemplateTo(folder) {
  const path = await (template ??= findOrMake());
  // A quarter of the CPU time of the asynchronous copy.
  cpSync(join(path, 'postgres'), join(folder, 'postgres'), { recursive: true });
  return readFileSync(join(path, 'master.key'), 'utf8');
}
