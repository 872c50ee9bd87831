import { randomUUID } from 'node:crypto';
import { constants, lstatSync } from 'node:fs';
import { copyFile, link, open, rm } from 'node:fs/promises';
import { dirname } from 'node:path';

import { codeOf, messageOf } from '../../adapters/errors.ts';
import { ApiError } from './api-client.ts';

const taken = (path: string): ApiError => new ApiError(`${path} already exists. Name another file.`);

async function sync(path: string, flags: string): Promise<void> {
  const file = await open(path, flags);
  await file.sync().finally(() => file.close());
}

/** Unlike a rename, neither way replaces a file. Some disks, such as memory sticks, have no hard links. */
async function giveName(aside: string, path: string): Promise<void> {
  await link(aside, path).catch(() => copyFile(aside, path, constants.COPYFILE_EXCL));
  await sync(path, 'r+');
  // The name has to survive a power cut too. Windows cannot sync a folder.
  if (process.platform !== 'win32') await sync(dirname(path), 'r');
}

/**
 * Saves an answer as a new file that only its owner can read. The file gets its name only once it is whole, on
 * the disk, and has passed `check`, which reads it back.
 */
export async function download<Checked>(
  path: string,
  ask: () => Promise<Response>,
  check: (saved: string) => Promise<Checked>,
): Promise<Checked> {
  const aside = `${path}.${randomUUID().slice(0, 8)}.partial`;
  try {
    if (lstatSync(path, { throwIfNoEntry: false })) throw taken(path);
    const file = await open(aside, 'wx', 0o600);
    try {
      for await (const chunk of (await ask()).body ?? []) await file.appendFile(chunk as Uint8Array);
      await file.sync();
    } finally {
      await file.close();
    }
    const checked = await check(aside);
    await giveName(aside, path);
    return checked;
  } catch (error) {
    if (error instanceof ApiError) throw error;
    if (codeOf(error) === 'EEXIST') throw taken(path);
    // That is how fetch reports a connection that ended early.
    const cause = error instanceof TypeError ? `the download broke off (${error.message})` : messageOf(error);
    throw new ApiError(`${path} was not saved: ${cause}.`);
  } finally {
    await rm(aside, { force: true }).catch(() => undefined);
  }
}
