import { messageOf } from '../../adapters/errors.ts';
import { parseExactJson } from '../../provider/input/exact-json.ts';
import { isObject, type Json } from '../../provider/input/json.ts';
import { decodeTextFile, garbledLine, isGarbled } from '../text-file.ts';
import { ApiError } from './api-client.ts';
import { NotJson, strictJsonOf } from './commented-json.ts';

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
