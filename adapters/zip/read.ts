import { createReadStream } from 'node:fs';
import { opendir, stat } from 'node:fs/promises';
import { join } from 'node:path';

import { openPromise, type Entry } from 'yauzl';

import { messageOf } from '../errors.ts';
import type { Content } from './write.ts';

// Reads a ZIP that nobody vouches for, or the folder that it was unpacked to. Nothing is ever written.

export class UnfitArchive extends Error {
  override name = 'UnfitArchive';
}

export interface OpenArchive {
  files: Map<string, Content>;
  close(): void;
}

/** Deflate reaches 1000, and lines that hold hashes stay near 5. */
const MOST_GROWTH = 200;
const FREE_BYTES = 16 * 2 ** 20;
const FILE_TYPE = { mask: 0o170000, plain: [0, 0o100000] };

/** What file managers and spreadsheets leave in a folder that was merely looked at. */
const LITTER = /^(\.DS_Store|Thumbs\.db|desktop\.ini|\._.+|~\$.+|\.~lock\..+#)$/;

function admit(files: OpenArchive['files'], names: readonly string[], name: string, isPlain: boolean): void {
  const shown = JSON.stringify(name.slice(0, 200));
  if (!names.includes(name)) throw new UnfitArchive(`it holds ${shown}, which does not belong in it`);
  if (files.has(name)) throw new UnfitArchive(`it holds ${shown} twice`);
  if (!isPlain) throw new UnfitArchive(`its ${shown} is not a plain file`);
}

async function openFolder(path: string, names: readonly string[]): Promise<OpenArchive> {
  const files: OpenArchive['files'] = new Map();
  for await (const entry of await opendir(path)) {
    if (entry.isFile() && LITTER.test(entry.name)) continue;
    admit(files, names, entry.name, entry.isFile());
    files.set(entry.name, () => createReadStream(join(path, entry.name)));
  }
  return { files, close: () => undefined };
}

const isPlain = (entry: Entry): boolean =>
  FILE_TYPE.plain.includes((entry.externalFileAttributes >>> 16) & FILE_TYPE.mask) &&
  entry.canDecodeFileData();

async function openZip(path: string, names: readonly string[]): Promise<OpenArchive> {
  // The library refuses paths that lead outside, and stops a file that grows past its stated size.
  const zip = await openPromise(path, { autoClose: false, strictFileNames: true }).catch((error: unknown) => {
    throw new UnfitArchive('it is not a whole ZIP file: its download may have broken off', { cause: error });
  });
  const files: OpenArchive['files'] = new Map();
  let unpacked = 0;
  try {
    for await (const entry of zip.eachEntry()) {
      admit(files, names, entry.fileName, isPlain(entry));
      // A name is stored in up to three places, and unpackers differ in which they believe.
      const spellings = [entry.fileNameRaw, (await zip.readLocalFileHeaderPromise(entry)).fileName];
      if (spellings.some((name) => name.toString() !== entry.fileName))
        throw new UnfitArchive(`it gives ${entry.fileName} a second name`);
      if ((unpacked += entry.uncompressedSize) > FREE_BYTES + MOST_GROWTH * zip.fileSize)
        throw new UnfitArchive(
          `it would unpack to over ${MOST_GROWTH} times its size: if you trust it that far, unpack it and name the folder`,
        );
      files.set(entry.fileName, async function* () {
        yield* (await zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>;
      });
    }
  } catch (error) {
    zip.close();
    throw error instanceof UnfitArchive
      ? error
      : new UnfitArchive(`its list of files is unsound: ${messageOf(error)}`);
  }
  return { files, close: () => zip.close() };
}

/** Opens an archive that holds exactly these files. */
export async function openArchive(path: string, names: readonly string[]): Promise<OpenArchive> {
  const archive = await ((await stat(path)).isDirectory() ? openFolder : openZip)(path, names);
  const missing = names.find((name) => !archive.files.has(name));
  if (missing === undefined) return archive;
  archive.close();
  throw new UnfitArchive(`it has no ${missing}`);
}
