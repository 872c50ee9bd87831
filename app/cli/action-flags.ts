import { InvalidArgumentError, type Command } from 'commander';

import { messageOf } from '../../adapters/errors.ts';
import { parseExactJson } from '../../provider/input/exact-json.ts';
import { isObject, type Json } from '../../provider/input/json.ts';
import { PARSERS } from './body-flags.ts';
import { readJsonFile } from './json-file.ts';

// How `ask`, `policies test` and `receipt verify` all spell what is asked for.

export interface ActionFlags {
  resource?: { type: string; id: string };
  param?: Json;
  params?: Json;
  paramsFile?: string;
}

export function resourceIn(text: string): ActionFlags['resource'] {
  const [, type, id] = /^([^:]+):(.+)$/.exec(text) ?? [];
  if (type === undefined || id === undefined)
    throw new InvalidArgumentError('Write it as type:id, such as service:billing.');
  return { type, id };
}

/** A number that would be rounded is refused here, since the server would see only what it became. */
function exactJsonIn(text: string): unknown {
  try {
    return parseExactJson(text, 'value');
  } catch (error) {
    throw new InvalidArgumentError(`${messageOf(error)}.`);
  }
}

export const addDetails = (text: string, before: unknown[] = []): unknown[] => [
  ...before,
  ...[exactJsonIn(text)].flat(),
];

function paramsObjectIn(text: string, before?: Json): Json {
  const value = exactJsonIn(text);
  if (!isObject(value)) throw new InvalidArgumentError('Write it as a JSON object, such as {"amount": 120}.');
  return { ...before, ...value };
}

export function addParamFlags(command: Command): Command {
  return command
    .option('--param <name=value>', 'a parameter whose value is text; may be repeated', PARSERS.pairs)
    .option('--params <json>', 'a JSON object of parameters', paramsObjectIn)
    .option('--params-file <path>', 'a JSON file of parameters');
}

/** Undefined if none of the flags is given. */
export function paramsIn({ param, params, paramsFile }: ActionFlags): Json | undefined {
  if ((param ?? params ?? paramsFile) === undefined) return undefined;
  return { ...(paramsFile !== undefined && readJsonFile(paramsFile)), ...params, ...param };
}
