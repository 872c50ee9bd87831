import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import { Redis } from 'ioredis';
import pg from 'pg';

import { copyTemplateTo } from './embedded-template.js';

const { TEST_DATABASE_URL, TEST_REDIS_URL, TEST_PART } = process.env;

export const ROOT = join(import.meta.dirname, '..', '..');

/** The ways to run that this machine offers. The suite runs on the last, and the contract suite on each. */
export const MODES = [
  // CI has had the embedded store in its other run.
  ...(TEST_PART === 'servers' ? [] : ['embedded']),
  ...(TEST_DATABASE_URL ? ['postgres'] : []),
  ...(TEST_DATABASE_URL && TEST_REDIS_URL ? ['postgres+redis'] : []),
];

export const newMasterKey = () => randomBytes(32).toString('base64');
export const scratchFolder = () => mkdtemp(join(tmpdir(), 'countersign-test-'));
export const removeFolder = (folder) => rm(folder, { recursive: true, force: true });

export async function onPostgres(url, text, values) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** Calls `use` with a connection and the keys under the settings' prefix. */
export async function onRedis({ REDIS_URL, COUNTERSIGN_REDIS_PREFIX }, use) {
  const redis = new Redis(REDIS_URL);
  try {
    const keys = await redis.scanStream({ match: `${COUNTERSIGN_REDIS_PREFIX}*`, count: 1000 }).toArray();
    return await use(redis, keys.flat());
  } finally {
    redis.disconnect();
  }
}

export const emptyRedis = (settings) => onRedis(settings, (redis, keys) => keys.length && redis.del(keys));

/** Settings for stores of their own: a folder, or a database and a key prefix. */
export async function provision(mode = MODES.at(-1)) {
  const secrets = {
    COUNTERSIGN_MASTER_KEY: newMasterKey(),
    COUNTERSIGN_ADMIN_TOKEN: randomBytes(24).toString('hex'),
  };

  if (mode === 'embedded') {
    const folder = await scratchFolder();
    const own = { COUNTERSIGN_DATA_DIR: folder, COUNTERSIGN_MASTER_KEY: await copyTemplateTo(folder) };
    return { settings: { ...secrets, ...own }, discard: () => removeFolder(folder) };
  }

  const name = `countersign_test_${randomBytes(6).toString('hex')}`;
  await onPostgres(TEST_DATABASE_URL, `create database ${name}`);
  const url = new URL(TEST_DATABASE_URL);
  url.pathname = name;
  const settings = {
    ...secrets,
    DATABASE_URL: url.href,
    // A busy test machine is no stalled store. The tests of outages set this back.
    COUNTERSIGN_STORE_TIMEOUT: '30',
    ...(mode === 'postgres+redis' && { REDIS_URL: TEST_REDIS_URL, COUNTERSIGN_REDIS_PREFIX: `${name}:` }),
  };
  return {
    settings,
    async discard() {
      await onPostgres(TEST_DATABASE_URL, `drop database ${name} with (force)`);
      if (settings.REDIS_URL) await emptyRedis(settings);
    },
  };
}
