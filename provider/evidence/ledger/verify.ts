import type { JSONWebKeySet } from 'jose';

import type { Link } from '../../../adapters/postgres/ledger-link.ts';
import { PRUNED_TYPE, START } from './chain.ts';
import { beginWalk, checkJoin, endWalk, follow, type Walk } from './follow.ts';
import { InvalidLedger, linkIn, recordsIn, type Lines, type Records } from './records.ts';

export { InvalidLedger };

export interface LedgerCounts {
  entries: number;
  checkpoints: number;
  /** Only if the ledger was pruned: how many entries came before the first that was checked. */
  pruned?: number;
}

/** What was checked, and the last entry of it. */
export interface VerifiedChain {
  counts: LedgerCounts;
  head: Link;
}

function verdictOn(walk: Walk): VerifiedChain {
  endWalk(walk);
  const { start, head, checkpoints, pruned } = walk;
  const entries = head.position - start.position;
  return { counts: { entries, checkpoints, ...(pruned && { pruned: start.position }) }, head };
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
): Promise<LedgerCounts> {
  return (await verifyChain([{ name: 'the export', lines }], keySet, kept)).counts;
}

const inFile = <T>(name: string, check: Promise<T>): Promise<T> =>
  check.catch((error: unknown) => {
    throw error instanceof InvalidLedger ? new InvalidLedger(`in ${name}, ${error.message}`) : error;
  });

interface Opened {
  after: Link | undefined;
  records: Records;
}

/** Looks at a file's first line, for what it says that it follows. */
async function opened(lines: Lines, keySet: JSONWebKeySet): Promise<Opened> {
  const rest = recordsIn(lines);
  const { value: first } = await rest.next();
  if (!first) throw new InvalidLedger('there are no entries');
  const { pruned, position } = first.record ?? {};
  const which = `the statement of a prune at line ${first.line}`;
  const unpruned = position === 1 ? START : undefined;
  return {
    after: pruned === undefined ? unpruned : await linkIn(pruned, PRUNED_TYPE, keySet, which),
    records: (async function* () {
      yield first;
      yield* rest;
    })(),
  };
}

/** Checks archives and an export, oldest first, as one chain. */
export async function verifyChain(
  files: { name: string; lines: Lines }[],
  keySet: JSONWebKeySet,
  kept?: string,
): Promise<VerifiedChain> {
  const walk = await beginWalk(keySet, kept);
  if (files.length === 1) {
    await follow(walk, recordsIn(files[0]?.lines ?? []));
    return verdictOn(walk);
  }

  const parts: (Opened & { name: string })[] = [];
  for (const { name, lines } of files) {
    const part = { name, ...(await inFile(name, opened(lines, keySet))) };
    const later = parts.find(({ after }) => after && part.after && after.position > part.after.position);
    if (later)
      throw new InvalidLedger(`the files are in the wrong order: ${name} belongs before ${later.name}`);
    parts.push(part);
  }
  for (const [index, { name, after, records }] of parts.entries()) {
    if (index > 0 && after) checkJoin(walk, after, name);
    await inFile(name, follow(walk, records));
  }
  return verdictOn(walk);
}
