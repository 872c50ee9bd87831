import { pipeline, Readable } from 'node:stream';

import { CsvError, parse } from 'csv-parse';
import { parse as parseWhole } from 'csv-parse/sync';

import type { LineFault } from '../../provider/admin/users/import-report.ts';
import type { Json } from '../../provider/input/json.ts';
import { ApiError } from './api-client.ts';
import { place, valueIn } from './user-cells.ts';
import { fieldNamedBy, LEFT_OUT, pathOf, squeezed } from './user-columns.ts';
import { Unclear, type DateFormat } from './user-dates.ts';

const DELIMITERS = [',', ';', '\t', '|'];
const CSV = { record_delimiter: '\n', relax_column_count: true, relax_quotes: true, trim: true };
const MAX_ROW_BYTES = 2 ** 20;
const BROKEN = Symbol('broken');
const SUMMARY = /^(#|(grand |sub)?totals?\b|\(?\d+ (rows?|records?|users?)\b|[-=_ ]+$)/i;

/** A row or a line of the file. With faults, `user` holds what could be read, if anything. */
export interface Entry {
  line: number;
  user?: Json;
  faults: LineFault[];
}

export interface TableOptions {
  dateFormat?: DateFormat | undefined;
  /** Headers, and the fields that they stand for. */
  column?: Record<string, string> | undefined;
}

interface Header {
  line: number;
  delimiter: string;
  cells: string[];
  fields: (string | undefined)[];
}

export const shown = (text: string): string =>
  JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);

function chosenFields(column: Record<string, string> = {}): Map<string, string> {
  return new Map(
    Object.entries(column).map(([header, name]) => {
      const field = name === LEFT_OUT ? name : fieldNamedBy(name);
      if (field === undefined)
        throw new ApiError(
          `--column: ${name} is not a field. Write claims.NAME or identifiers.NAME for your own.`,
        );
      return [squeezed(header), field];
    }),
  );
}

function cellsIn(line: string, delimiter: string): string[] {
  try {
    return parseWhole(line, { ...CSV, delimiter })[0]?.map((cell) => cell.trim()) ?? [];
  } catch (error) {
    if (error instanceof CsvError) return [];
    throw error;
  }
}

/** The line and the delimiter that give the most known columns, one of which must name the user. */
function findHeader(head: string[], chosen: Map<string, string>): Header | undefined {
  const declared = /^"?sep=(.)/i.exec(head[0] ?? '')?.[1];
  const known = ({ fields }: Header): number => new Set(fields.filter(Boolean)).size;
  return head
    .flatMap((text, index) =>
      (declared ? [declared] : DELIMITERS).map((delimiter) => {
        const cells = cellsIn(text, delimiter);
        const fields = cells.map((cell) => chosen.get(squeezed(cell)) ?? fieldNamedBy(cell));
        return { line: index + 1, delimiter, cells, fields };
      }),
    )
    .filter(({ fields }) => fields.includes('username') || fields.includes('email'))
    .sort((a, b) => known(b) - known(a) || a.line - b.line || b.cells.length - a.cells.length)[0];
}

function headerFaults({ line, cells, fields }: Header, chosen: Map<string, string>): LineFault[] {
  const targets = fields.map((field) => field && pathOf(field).join('.'));
  const messages = cells.flatMap((cell, at) => {
    const leaveOut = `leave it out with --column ${shown(`${cell}=${LEFT_OUT}`)}`;
    if (fields[at] === undefined && cell !== '') {
      const example = shown(`${cell}=claims.${squeezed(cell)}`);
      return `the column ${shown(cell)} is not known: name its field, as in --column ${example}, or ${leaveOut}`;
    }
    const first = targets.indexOf(targets[at]);
    return first < at && (fields[at] ?? LEFT_OUT) !== LEFT_OUT
      ? `the column ${shown(cell)} gives the same field as ${shown(cells[first] ?? '')}: rename it, or ${leaveOut}`
      : [];
  });
  for (const name of chosen.keys()) {
    if (!cells.some((cell) => squeezed(cell) === name))
      messages.push(`--column names ${shown(name)}, which is not in the header`);
  }
  return messages.map((message) => ({ line, field: '', message }));
}

/** Why the cells may not stand under the headers that they were meant for. */
function misfit({ cells: headers, fields, delimiter }: Header, cells: string[]): string | undefined {
  const stray = cells.findIndex((cell, at) => cell !== '' && !headers[at] && !fields[at]);
  if (stray >= 0)
    return `cell ${stray + 1} has no header: give it one, or put quotes around a value that holds ${shown(delimiter)}`;
  const width = headers.findLastIndex(Boolean) + 1;
  if (cells.length < width)
    return `it has ${cells.length} of the header's ${width} cells: add the empty ones, or delete it if it is no user`;
  const [first = '', ...others] = cells;
  if (width > 1 && SUMMARY.test(first) && others.every((cell) => /^[\d-]*$/.test(cell)))
    return `${shown(first)} looks like a note or a total, not a user: delete the row`;
  return undefined;
}

function entryOf(header: Header, line: number, cells: string[], dates: DateFormat | undefined): Entry {
  const message = misfit(header, cells);
  if (message) return { line, faults: [{ line, field: '', message }] };

  const user: Json = {};
  const faults: LineFault[] = [];
  for (const [at, field = LEFT_OUT] of header.fields.entries()) {
    const cell = cells[at] ?? '';
    if (field === LEFT_OUT || cell === '') continue;
    try {
      const value = valueIn(cell, field, dates);
      if (value !== undefined) place(user, pathOf(field), value);
    } catch (error) {
      if (!(error instanceof Unclear)) throw error;
      faults.push({
        line,
        field,
        message: field === 'user_code' ? error.message : `${shown(cell)} ${error.message}`,
      });
    }
  }
  if (!header.fields.includes('username')) user.username = user.email;
  return { line, user, faults };
}

/** After a row that is `BROKEN`, it is not known where the next begins. */
function rowsIn(
  parts: (string[] | AsyncIterable<string>)[],
  delimiter: string,
): AsyncIterable<string[] | typeof BROKEN> {
  async function* text(): AsyncGenerator<string> {
    for (const part of parts) for await (const line of part) yield `${line}\n`;
  }
  const parser = parse({ ...CSV, delimiter, max_record_size: MAX_ROW_BYTES, skip_records_with_error: true });
  // In its place among the rows: an error on the stream would discard those that have not been read yet.
  parser.once('skip', () => parser.push(BROKEN));
  // A failure to read the file reaches the caller through the parser.
  return pipeline(Readable.from(text()), parser, () => undefined);
}

/** The rows of a CSV file, numbered as a spreadsheet shows them. `head` is its first lines, and `rest` the others. */
export async function* readTable(
  { head, rest }: { head: string[]; rest: AsyncIterable<string> },
  { column, dateFormat }: TableOptions,
  note: (text: string) => void,
): AsyncGenerator<Entry> {
  const chosen = chosenFields(column);
  const header = findHeader(head, chosen);
  if (!header) {
    throw new ApiError(
      'No header was found: one of the first rows must name a username or an email column. Name yours with --column "HEADER=username".',
    );
  }
  const faults = headerFaults(header, chosen);
  if (faults.length > 0) yield { line: header.line, faults };
  if (head.slice(0, header.line - 1).some((text) => /[\p{L}\p{N}]/u.test(text) && !/^"?sep=/i.test(text)))
    note(`The header is in row ${header.line}. What stands above it is left out.`);
  if (!header.fields.includes('username')) note('There is no username column, so the email address is used.');

  let line = header.line;
  for await (const row of rowsIn([head.slice(header.line), rest], header.delimiter)) {
    line++;
    if (row === BROKEN) {
      const message = 'a quote is not closed, or text follows it. Write a quote inside a quoted value as ""';
      yield { line, faults: [{ line, field: '', message }] };
      return;
    }
    const cells = row.map((cell) => cell.trim());
    // Files that were joined repeat the header.
    const repeated = cells.length > 1 && cells.every((cell, at) => cell === header.cells[at]);
    if (cells.some(Boolean) && !repeated && cells.join() !== '```')
      yield entryOf(header, line, cells, dateFormat);
  }
}
