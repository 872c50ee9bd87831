import { isDeepStrictEqual } from 'node:util';

import type { Json } from '../../input/json.ts';
import type { Hash, RecordKind } from './record-kind.ts';

// What the ledger may say of a record, by its kind's description. A field that is not named there is private.

const MOST_BYTES = 4096;

const sizeOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));

/** A long list ends with how many were left out and their hash. Any other long value is only its hash. */
function bounded(value: unknown, hash: Hash): unknown {
  if (sizeOf(value) <= MOST_BYTES) return value;
  if (!Array.isArray(value)) return hash(value);
  let room = MOST_BYTES;
  const kept: unknown[] = value.filter((item) => (room -= sizeOf(item) + 1) >= 0);
  return [...kept, { left_out: value.length - kept.length, hash: hash(value.slice(kept.length)) }];
}

/** Undefined for a private field, and null for a guard without a value. */
function shownOf({ audited }: RecordKind, record: Json, name: string, hash: Hash): unknown {
  const reduce = audited?.reduced?.[name];
  if (!reduce && name !== 'disabled' && !audited?.guards.includes(name)) return undefined;
  const value = record[name] ?? null;
  return reduce && value !== null ? reduce(value, hash, record) : value;
}

export function guardsOf(kind: RecordKind, record: Json, hash: Hash): Json {
  return Object.fromEntries(
    Object.keys(record).flatMap((name) => {
      const shown = shownOf(kind, record, name, hash) ?? null;
      return shown === null ? [] : [[name, bounded(shown, hash)]];
    }),
  );
}

export type Change =
  { from: unknown; to: unknown } | { added: unknown; removed: unknown } | { changed: true };

function changeOf(from: unknown, to: unknown, hash: Hash): Change {
  if (isDeepStrictEqual(from, to)) return { changed: true };
  // No list at all often means "any", so it is not the same as an empty one.
  if (!Array.isArray(from) || !Array.isArray(to)) return { from: bounded(from, hash), to: bounded(to, hash) };
  const beyond = (list: unknown[], other: unknown[]): unknown[] => {
    const known = new Set(other.map((item) => JSON.stringify(item)));
    return list.filter((item) => !known.has(JSON.stringify(item)));
  };
  const [added, removed] = [beyond(to, from), beyond(from, to)];
  if (added.length + removed.length === 0) return { changed: true };
  return { added: bounded(added, hash), removed: bounded(removed, hash) };
}

/** A change that does not show in what may be kept, as in any private field, is `{ changed: true }`. */
export function changesOf(kind: RecordKind, before: Json, after: Json, hash: Hash): Record<string, Change> {
  return Object.fromEntries(
    Object.keys({ ...before, ...after })
      .filter((name) => !isDeepStrictEqual(before[name] ?? null, after[name] ?? null))
      .map((name) => [
        name,
        changeOf(shownOf(kind, before, name, hash), shownOf(kind, after, name, hash), hash),
      ]),
  );
}
