// A folder as one Brotli stream: a line of JSON that lists `[path, size]`, and then the files' bytes in that order.
// A folder's size is null.
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, brotliDecompressSync, constants } from 'node:zlib';

export function bytesOfFolder(folder) {
  const entries = readdirSync(folder, { recursive: true })
    .sort()
    .map((path) => [path, statSync(join(folder, path)).isFile() ? readFileSync(join(folder, path)) : null]);
  const index = JSON.stringify(entries.map(([path, bytes]) => [path, bytes?.length ?? null]));
  return Buffer.concat([Buffer.from(`${index}\n`), ...entries.flatMap(([, bytes]) => bytes ?? [])]);
}

/** The window is wide enough to see that Postgres's three databases are nearly the same. */
export const compress = (bytes) =>
  brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_LGWIN]: constants.BROTLI_MAX_WINDOW_BITS } });

export function unpack(archive, folder) {
  const bytes = brotliDecompressSync(readFileSync(archive));
  let offset = bytes.indexOf('\n') + 1;
  for (const [path, size] of JSON.parse(bytes.subarray(0, offset))) {
    if (size === null) mkdirSync(join(folder, path), { mode: 0o700 });
    else writeFileSync(join(folder, path), bytes.subarray(offset, (offset += size)), { mode: 0o600 });
  }
}
