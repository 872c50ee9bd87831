import { createLocalJWKSet, decodeProtectedHeader, jwtVerify, type JSONWebKeySet } from 'jose';

import { messageOf } from '../../../adapters/errors.ts';
import type { Link } from '../../../adapters/postgres/ledger-link.ts';
import { parseExactJson } from '../../input/exact-json.ts';
import { isObject, type Json } from '../../input/json.ts';
import { isRevoked } from '../revoked-keys.ts';
import { checkpointSchema } from './chain.ts';

// Reading the lines of an export, none of which is trusted yet.

export class InvalidLedger extends Error {
  override name = 'InvalidLedger';
}

export type Lines = AsyncIterable<string> | Iterable<string>;
export type Records = AsyncGenerator<{ line: number; record: Json | undefined }, void>;

export async function* recordsIn(lines: Lines): Records {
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

/** Anyone may have made one whose key is `revoked`. */
export type SignedLink = Link & { revoked: boolean };

export async function linkIn(
  jwt: unknown,
  typ: string,
  keySet: JSONWebKeySet,
  which: string,
): Promise<SignedLink> {
  try {
    const { payload } = await jwtVerify(String(jwt), createLocalJWKSet(keySet), { typ });
    return {
      ...checkpointSchema.parse(payload),
      revoked: isRevoked(keySet, decodeProtectedHeader(String(jwt))),
    };
  } catch (error) {
    throw new InvalidLedger(`${which} is not signed by a key in the key set: ${messageOf(error)}`);
  }
}

/** The entry that should have come next did not. Whether it comes later tells a move from a removal. */
export async function misplaced(
  position: number,
  found: unknown,
  line: number,
  rest: Records,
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
