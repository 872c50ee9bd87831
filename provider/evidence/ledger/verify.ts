import { createLocalJWKSet, decodeProtectedHeader, jwtVerify, type JSONWebKeySet } from 'jose';

import { messageOf } from '../../../adapters/errors.ts';
import { parseExactJson } from '../../input/exact-json.ts';
import { isObject, type Json } from '../../input/json.ts';
import { isRevoked } from '../revoked-keys.ts';
import { CHECKPOINT_TYPE, checkpointSchema, hashOfEntry, START } from './chain.ts';

export class InvalidLedger extends Error {
  override name = 'InvalidLedger';
}

type Lines = AsyncIterable<string> | Iterable<string>;
type Link = typeof START;

async function* recordsIn(lines: Lines): AsyncGenerator<{ line: number; record: Json | undefined }> {
  let line = 0;
  for await (const text of lines) {
    line++;
    if (text.trim() === '') continue;
    let record: unknown;
    try {
      record = parseExactJson(text, 'line');
    } catch {
      record = undefined;
    }
    yield { line, record: isObject(record) ? record : undefined };
  }
}

async function linkIn(jwt: unknown, keySet: JSONWebKeySet, which: string): Promise<Link> {
  try {
    return checkpointSchema.parse(
      (await jwtVerify(String(jwt), createLocalJWKSet(keySet), { typ: CHECKPOINT_TYPE })).payload,
    );
  } catch (error) {
    throw new InvalidLedger(`${which} is not signed by a key in the key set: ${messageOf(error)}`);
  }
}

/** The entry that should have come next did not. Whether it comes later tells a move from a removal. */
async function misplaced(
  position: number,
  found: unknown,
  line: number,
  rest: ReturnType<typeof recordsIn>,
): Promise<InvalidLedger> {
  if (typeof found === 'number' && found < position)
    return new InvalidLedger(`entry ${found} is repeated at line ${line}`);
  for await (const later of rest) {
    if (later.record?.position === position) {
      return new InvalidLedger(
        `entry ${position} was reordered: it is at line ${later.line}, and belongs at line ${line}`,
      );
    }
  }
  return new InvalidLedger(`entry ${position} was removed, at line ${line}`);
}

/**
 * Checks an export with no network, in bounded memory. `kept` is a checkpoint from somewhere that whoever had the
 * export could not reach: only that shows an end that was cut off at an earlier checkpoint.
 *
 * @throws {InvalidLedger} naming the first entry at fault.
 */
export async function verifyLedger(
  lines: Lines,
  keySet: JSONWebKeySet,
  kept?: string,
): Promise<{ entries: number; checkpoints: number }> {
  const anchor = kept === undefined ? undefined : await linkIn(kept, keySet, 'the checkpoint that was kept');
  const records = recordsIn(lines);
  let head: Link = START;
  let signedUpTo = 0;
  let checkpoints = 0;
  const rewritten = (from: number): InvalidLedger =>
    new InvalidLedger(
      `an entry from ${from} to ${head.position} was changed, and the hashes after it were made anew`,
    );

  for await (const { line, record } of records) {
    const position = head.position + 1;
    if (!record)
      throw new InvalidLedger(
        `line ${line}, where entry ${position} or a checkpoint belongs, was changed or cut short`,
      );

    if ('checkpoint' in record) {
      if (Object.keys(record).length > 1)
        throw new InvalidLedger(`the checkpoint at line ${line} was changed`);
      const signed = await linkIn(record.checkpoint, keySet, `the checkpoint at line ${line}`);
      if (signed.position !== head.position) throw await misplaced(position, undefined, line, records);
      if (signed.hash !== head.hash) throw rewritten(signedUpTo + 1);
      // Anyone may have made this one. A later checkpoint covers the same entries.
      if (isRevoked(keySet, decodeProtectedHeader(String(record.checkpoint)))) continue;
      signedUpTo = head.position;
      checkpoints++;
      continue;
    }

    const { hash, ...entry } = record;
    if (hash !== hashOfEntry(entry))
      throw new InvalidLedger(`entry ${position} was changed, at line ${line}`);
    if (entry.position !== position) throw await misplaced(position, entry.position, line, records);
    if (entry.previous !== head.hash)
      throw new InvalidLedger(
        `entry ${Math.max(1, head.position)} was changed: entry ${position}, at line ${line}, does not follow from it`,
      );
    head = { position, hash };
    if (position === anchor?.position && hash !== anchor.hash) throw rewritten(1);
  }

  if (anchor && head.position < anchor.position) {
    throw new InvalidLedger(
      `the end was cut off: entries ${head.position + 1} to ${anchor.position} are missing`,
    );
  }
  if (head.position === 0) throw new InvalidLedger('it has no entries');
  if (signedUpTo < head.position)
    throw new InvalidLedger(
      `no checkpoint covers entries ${signedUpTo + 1} to ${head.position}: the end was cut off or added to`,
    );
  return { entries: head.position, checkpoints };
}
