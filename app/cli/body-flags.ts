import { InvalidArgumentError, Option, type Command } from 'commander';

import { messageOf } from '../../adapters/errors.ts';
import { parseExactJson } from '../../provider/input/exact-json.ts';
import { isObject, type Json } from '../../provider/input/json.ts';
import { decodeTextFile, garbledLine, isGarbled } from '../text-file.ts';
import { ApiError } from './api-client.ts';
import type { FieldFlag } from './collections.ts';
import { NotJson, strictJsonOf } from './commented-json.ts';

function split(pair: string): [string, string] {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError('Write it as name=value.');
  return [name, value];
}

export function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('Write it in digits.');
  return Number(text);
}

const itemsIn = (text: string): string[] =>
  text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);

export const PARSERS: Record<NonNullable<FieldFlag['kind']>, (text: string, before: unknown) => unknown> = {
  list: (text, before = []) => [...(before as string[]), ...itemsIn(text)],
  named: (text, before = []) => [...(before as Json[]), ...itemsIn(text).map((name) => ({ name }))],
  pairs: (text, before) => ({ ...(before as Json), ...Object.fromEntries([split(text)]) }),
  number: wholeNumber,
};

function jsonOrText(field: string, text: string): unknown {
  try {
    JSON.parse(text);
  } catch {
    return text;
  }
  try {
    return parseExactJson(text, 'the value');
  } catch (error) {
    throw new ApiError(`--set ${field}: ${messageOf(error)}`);
  }
}

/** Without its comments, so it does not matter what code page those are in. */
function jsonTextIn(path: string, encoding: string | undefined): string {
  const garbled = (line: number): ApiError =>
    new ApiError(garbledLine(path, line, 'name its code page in a first line: // encoding: windows-1252'));
  let text = decodeTextFile(path, encoding);
  try {
    text = strictJsonOf(text);
  } catch (error) {
    if (!(error instanceof NotJson)) throw error;
    // In Shift JIS, the second byte of a character may be a backslash.
    if (isGarbled(text.split('\n')[error.line - 1] ?? '')) throw garbled(error.line);
    throw new ApiError(`${path} is not valid JSON: ${error.message} of line ${error.line}.`);
  }
  const bad = text.split('\n').findIndex(isGarbled);
  if (bad >= 0) throw garbled(bad + 1);
  if (text.trim() === '') throw new ApiError(`${path} is empty.`);
  return text;
}

export function readJsonFile(path: string, encoding?: string): Json {
  const text = jsonTextIn(path, encoding);
  let value: unknown;
  try {
    value = parseExactJson(text, 'file');
  } catch (error) {
    throw new ApiError(`${path}: ${messageOf(error)}`);
  }
  if (!isObject(value)) throw new ApiError(`${path} must hold one JSON object.`);
  return value;
}

/** Adds the flags that describe a record. Gives a function that reads the body from them once they are parsed. */
export function addBodyFlags(command: Command, fields: FieldFlag[]): () => Json {
  const options = fields.map(({ flags, field, description, kind }) => {
    const option = new Option(flags, description);
    command.addOption(kind ? option.argParser(PARSERS[kind]) : option);
    return { field, attribute: option.attributeName() };
  });
  command
    .addOption(new Option('--disable', 'refuse it from now on').conflicts('enable'))
    .option('--enable', 'accept it again')
    .option('--set <field=value>', 'any field of the API, as JSON or text; may be repeated', PARSERS.pairs)
    .option('-f, --file <path>', 'a JSON file of fields, or - for standard input; flags override it')
    .option('--encoding <name>', 'the code page of a --file that is not Unicode, such as windows-1252');

  return () => {
    const given = command.opts<
      Json & { file?: string; encoding?: string; set?: Record<string, string>; disable?: true; enable?: true }
    >();
    const flagged = options.filter(({ attribute }) => given[attribute] !== undefined);
    return {
      ...(given.file !== undefined && readJsonFile(given.file, given.encoding)),
      ...Object.fromEntries(
        Object.entries(given.set ?? {}).map(([field, text]) => [field, jsonOrText(field, text)]),
      ),
      ...Object.fromEntries(flagged.map(({ field, attribute }) => [field, given[attribute]])),
      ...((given.disable ?? given.enable) && { disabled: given.disable === true }),
    };
  };
}
