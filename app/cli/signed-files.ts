import type { JSONWebKeySet } from 'jose';

import { messageOf } from '../../adapters/errors.ts';
import { parseApproverKeys, type ApproverKeys } from '../../provider/evidence/approver-keys/format.ts';
import { isObject } from '../../provider/input/json.ts';
import { garbledLine, isGarbled, readTextFile, readTextLines } from '../text-file.ts';
import { ApiError } from './api-client.ts';
import { readJsonFile } from './json-file.ts';
import { printable } from './output.ts';

/** A mail program or an editor may have wrapped the line, and a JSON tool may have quoted it. */
export function readJwt(path: string, noun: string): string {
  const jwt = readTextFile(path)
    .replace(/\s/g, '')
    .replace(/^"(.*)"$|^\{.*"(?:jwt|checkpoint)":"([^"]*)".*\}$/, '$1$2');
  if (!/^[\w-]+\.[\w-]+\.[\w-]*$/.test(jwt))
    throw new ApiError(`${path} is not a ${noun}, which is three blocks of base64url with dots between.`);
  return jwt;
}

export function readKeySet(path: string): JSONWebKeySet {
  const { keys } = readJsonFile(path);
  if (!Array.isArray(keys) || keys.length === 0 || !keys.every(isObject))
    throw new ApiError(`${path} is not a key set: save the provider's /.well-known/jwks-history.json.`);
  return { keys };
}

export function readApproverKeys(path: string): ApproverKeys {
  const content = readJsonFile(path);
  try {
    return parseApproverKeys(content);
  } catch (error) {
    throw new ApiError(printable(`${path}: ${messageOf(error)}.`));
  }
}

/**
 * A file that was only saved in another form fails like one that was tampered with. Where the line at which the
 * check stopped suggests that, `hint` says so.
 */
export function readLedger(path: string): { lines: AsyncIterable<string>; hint(): string | undefined } {
  let [number, last] = [0, ''];
  async function* lines(): AsyncGenerator<string> {
    for await (const line of readTextLines(path)) {
      [number, last] = [number + 1, line.trim()];
      yield line;
    }
  }
  return {
    lines: lines(),
    hint() {
      if (isGarbled(last)) return garbledLine(path, number);
      if (last === '' || (/^\{\s*"/.test(last) && !last.endsWith('},'))) return undefined;
      return 'An export has one JSON object on each line, and nothing else. If this one was reformatted, check the file that `countersign ledger export` wrote.';
    },
  };
}
