import { decodeProtectedHeader } from 'jose';

import type { Link } from '../../../adapters/postgres/ledger-link.ts';
import { checkpointsBetween, sealedEvents } from '../../../adapters/postgres/ledger.ts';
import type { PruneRow } from '../../../adapters/postgres/prunes.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { isRevoked } from '../revoked-keys.ts';
import { keyHistory } from '../sign-document.ts';
import { entryOf, START, type Entry } from './chain.ts';
import { checkpoint, signCheckpoint } from './sealing.ts';
import { currentPrune, statementOf } from './start.ts';

const PAGE = 1000;

/** The entries after one link, up to a position. */
export interface Stretch {
  after: Link;
  last: number;
  /** The prune that was in force when the stretch was chosen. */
  prune: PruneRow | undefined;
}

/** No connection is held between pages, so a prune can overtake the reader, who then fails. */
export async function* pagesOf(runtime: Runtime, stretch: Stretch): AsyncGenerator<(Entry & Link)[]> {
  let previous = stretch.after.hash;
  for (let after = stretch.after.position; after < stretch.last; after += PAGE) {
    const last = Math.min(after + PAGE, stretch.last);
    const events = await sealedEvents(runtime.db, after, last);
    if (events.length < last - after && ((await currentPrune(runtime))?.position ?? 0) > after)
      throw new Error('the ledger was pruned while it was being read');
    yield events.map((event) => ({
      ...entryOf(event, event.position, previous),
      hash: (previous = event.hash),
    }));
  }
}

const lineOf = (record: object): string => `${JSON.stringify(record)}\n`;

/** JSON Lines: every entry in order, each checkpoint after its entry, and a checkpoint at the end. */
export async function* linesOf(runtime: Runtime, stretch: Stretch): AsyncGenerator<string> {
  const { after, prune } = stretch;
  if (prune?.position === after.position) yield lineOf({ pruned: await statementOf(runtime, prune) });

  let head = after;
  // A checkpoint waits for the next entry, so that an export which fails halfway does not end as a whole one does.
  let waiting: string | undefined;
  for await (const page of pagesOf(runtime, stretch)) {
    const signed = await checkpointsBetween(runtime.db, head.position, page.at(-1)?.position ?? 0);
    const checkpoints = new Map(signed.map(({ position, jwt }) => [position, jwt]));
    let text = '';
    for (const entry of page) {
      text += (waiting ? lineOf({ checkpoint: waiting }) : '') + lineOf(entry);
      [head, waiting] = [entry, checkpoints.get(entry.position)];
    }
    yield text;
  }
  if (head === after) return;
  if (!waiting || isRevoked(await keyHistory(runtime), decodeProtectedHeader(waiting)))
    waiting = await signCheckpoint(runtime, head);
  yield lineOf({ checkpoint: waiting });
}

/** All that has not been pruned, up to a new checkpoint. */
export async function wholeLedger(runtime: Runtime): Promise<Stretch> {
  // In this order, the checkpoint covers the event of that prune.
  const prune = await currentPrune(runtime);
  return { after: prune ?? START, last: (await checkpoint(runtime))?.position ?? 0, prune };
}

export async function exportLedger(runtime: Runtime): Promise<AsyncIterable<string>> {
  return linesOf(runtime, await wholeLedger(runtime));
}
