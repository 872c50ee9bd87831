import { readFileSync } from 'node:fs';

import { messageOf, StartupError } from '../adapters/errors.ts';

/** UTF-16 is told by its byte-order mark or, without one, by the zero half of its first ASCII character. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}

/** A file that a person saved, with plain line ends. `-` is standard input. A code page is never guessed. */
export function readTextFile(path: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path === '-' ? 0 : path);
  } catch (error) {
    throw new StartupError(`Cannot read ${path}: ${messageOf(error)}`);
  }

  const lines = new TextDecoder(encodingOf(bytes)).decode(bytes).split(/\r\n?|\n/);
  const bad = lines.findIndex((line) => line.includes('\uFFFD') || line.includes('\0'));
  if (bad >= 0)
    throw new StartupError(`${path} line ${bad + 1} is not UTF-8 or UTF-16. Save the file as UTF-8.`);
  return lines.join('\n');
}
