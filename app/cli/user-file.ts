import { parseExactJson } from '../../provider/input/exact-json.ts';
import { isObject } from '../../provider/input/json.ts';
import { Refusal } from '../../provider/refusal.ts';
import { garbledLine, isGarbled, readTextLines, type LineOptions } from '../text-file.ts';
import { ApiError } from './api-client.ts';
import { NotJson, strictJsonOf } from './commented-json.ts';
import { birthdateOf, Unclear, type DateFormat } from './user-dates.ts';
import { readTable, shown, type Entry, type TableOptions } from './user-table.ts';

/** How far down the header may be. */
const HEAD_LINES = 50;

const NAME_IT =
  'name its code page, such as --encoding windows-1252 (Western European), windows-1250 (Central European) or windows-1251 (Cyrillic)';

export interface UserFile {
  unit: 'row' | 'line';
  entries: AsyncIterable<Entry>;
  /** What was decided on the reader's behalf. Complete once the entries have been read. */
  notes: string[];
}

async function* legibleLines(path: string, options: LineOptions): AsyncGenerator<string> {
  let [number, beyondAscii] = [0, false];
  for await (const line of readTextLines(path, options)) {
    // The starts of a zip archive and, once decoded, of an old Office file.
    if (++number === 1 && (line.startsWith('PK\x03\x04') || /^\uFFFD{2}\p{Cc}.{2,3}\p{Cc}/u.test(line)))
      throw new ApiError(`${path} is a workbook or an archive. Save the sheet as "CSV UTF-8".`);
    if (line.includes('\0'))
      throw new ApiError(`${path} line ${number} holds a NUL character, as no text does.`);
    if (isGarbled(line)) {
      if (options.encoding) throw new ApiError(`${path} line ${number} is not ${options.encoding}.`);
      throw new ApiError(
        beyondAscii
          ? `${path} line ${number} is not in the same encoding as the lines before it. Type its special characters again.`
          : garbledLine(path, number, NAME_IT),
      );
    }
    beyondAscii ||= /\P{ASCII}/u.test(line);
    yield line;
  }
}

function jsonEntryOf(line: number, text: string, dates: DateFormat | undefined): Entry | undefined {
  const faulty = (field: string, message: string): Entry => ({ line, faults: [{ line, field, message }] });
  let user: unknown;
  try {
    const strict = strictJsonOf(text.trim().replace(/(?<=\})\s*,$/, ''));
    if (strict.trim() === '') return undefined;
    user = parseExactJson(strict, 'user');
  } catch (error) {
    if (error instanceof NotJson) return faulty('', `it is not one whole JSON object: ${error.message}`);
    if (error instanceof Refusal) return faulty('', error.message);
    throw error;
  }
  if (!isObject(user)) return faulty('', 'it must be one JSON object');

  const { claims } = user;
  if (isObject(claims) && typeof claims.birthdate === 'string') {
    try {
      claims.birthdate = birthdateOf(claims.birthdate, dates);
    } catch (error) {
      if (!(error instanceof Unclear)) throw error;
      return { ...faulty('claims.birthdate', `${shown(String(claims.birthdate))} ${error.message}`), user };
    }
  }
  return { line, user, faults: [] };
}

async function* jsonEntries(
  parts: (string[] | AsyncIterable<string>)[],
  dates: DateFormat | undefined,
): AsyncGenerator<Entry> {
  let line = 0;
  for (const part of parts) {
    for await (const text of part) {
      line++;
      const entry = /^(#|```)/.test(text) ? undefined : jsonEntryOf(line, text, dates);
      if (entry) yield entry;
    }
  }
}

/** CSV or JSON Lines, told apart by what the file holds and not by its name. */
export async function openUserFile(path: string, options: LineOptions & TableOptions): Promise<UserFile> {
  const rest = legibleLines(path, options);
  const head: string[] = [];
  while (head.length < HEAD_LINES) {
    const next = await rest.next();
    if (next.done) break;
    head.push(next.value);
  }

  const notes: string[] = [];
  const first = head.map((line) => line.trim()).find((line) => !/^($|#|```|\/\/|\/\*)/.test(line));
  if (head.every((line) => line.trim() === '')) throw new ApiError(`${path} is empty.`);
  if (/^\{$|^\[\s*($|[{\]])/.test(first ?? '')) {
    const filter = first === '{' ? '.' : "'.[]'";
    throw new ApiError(`${path} is JSON, but not one user on each line. Convert it with: jq -c ${filter}`);
  }
  if (!first?.startsWith('{'))
    return { unit: 'row', entries: readTable({ head, rest }, options, (note) => notes.push(note)), notes };
  if (options.column) throw new ApiError(`--column is for CSV, and ${path} is JSON Lines.`);
  return { unit: 'line', entries: jsonEntries([head, rest], options.dateFormat), notes };
}
