import { z } from 'zod';

import type { Entry } from '../../ledger/chain.ts';
import { beginWalk, endWalk, follow, type Walk } from '../../ledger/follow.ts';
import { InvalidLedger, recordsIn } from '../../ledger/records.ts';
import { InvalidEvidence, type Manifest } from '../format.ts';
import { emptyAftermath, noteAftermath, type Aftermath } from './aftermath.ts';
import { shaped, type SignedFiles } from './files.ts';

const id = z.string().nullable();

const entrySchema = z.object({
  position: z.int(),
  at: z.iso.datetime({ precision: 3 }),
  type: z.templateLiteral([z.string(), '.', z.string()]),
  actor: z.string(),
  request_id: id,
  client_id: id,
  user_id: id,
  detail: z.record(z.string(), z.unknown()),
  previous: z.string(),
});

export interface CheckedStretch {
  aftermath: Aftermath;
  /** The time of the first entry, if the period reaches into what was pruned before it. */
  prunedAt: string | null;
  /** The entry of the checkpoint that was kept elsewhere. */
  anchoredAt: number | null;
}

function checkReach({ anchor }: Walk, { after, last }: Manifest['ledger']): void {
  if (!anchor || (anchor.position > after.position && anchor.position <= last.position)) return;
  const advice =
    anchor.position > last.position ? 'export the period again with --checkpoint' : 'use a later one';
  throw new InvalidEvidence(
    `the checkpoint that was kept is for entry ${anchor.position}, and says nothing of this stretch, which has entries ${after.position + 1} to ${last.position}: ${advice}`,
  );
}

/** That the stretch is a signed chain between the manifest's ends, and that it spans the whole period. */
export async function checkStretch(files: SignedFiles, kept: string | undefined): Promise<CheckedStretch> {
  const { ledger, from, until, exported_at } = files.manifest;
  const aftermath = emptyAftermath();
  let [firstAt, latestAt] = ['', ''];
  let walk: Walk;
  try {
    walk = await beginWalk(files.keySet, kept, ledger.after);
    checkReach(walk, ledger);
    await follow(walk, recordsIn(files.lines('ledger.jsonl')), (record) => {
      const entry = shaped(entrySchema, record, `entry ${String(record.position)} of the ledger`);
      firstAt ||= entry.at;
      if (entry.position <= ledger.as_of && entry.at > latestAt) latestAt = entry.at;
      noteAftermath(aftermath, entry, ledger.as_of);
    });
    endWalk(walk);
  } catch (error) {
    throw error instanceof InvalidLedger ? new InvalidEvidence(`in the ledger, ${error.message}`) : error;
  }

  const { start, head, pruned, anchor } = walk;
  if (
    start.position !== ledger.after.position ||
    head.position !== ledger.last.position ||
    head.hash !== ledger.last.hash
  )
    throw new InvalidEvidence('the stretch of the ledger is not the one that the manifest names');
  const beginsLate = start.position > 0 && firstAt >= from;
  if (beginsLate && !pruned)
    throw new InvalidEvidence('the stretch of the ledger does not reach back to the beginning of the period');
  if (latestAt < (until !== null && until < exported_at ? until : exported_at))
    throw new InvalidEvidence('the stretch of the ledger stops before the end of the period');
  return { aftermath, prunedAt: beginsLate ? firstAt : null, anchoredAt: anchor?.position ?? null };
}

/** A second reading, of entries that `checkStretch` has passed. It goes to the end, where the hash is compared. */
export async function* entriesIn(files: SignedFiles): AsyncGenerator<Entry> {
  for await (const { record } of recordsIn(files.lines('ledger.jsonl')))
    if (typeof record?.position === 'number' && record.position <= files.manifest.ledger.as_of)
      yield record as unknown as Entry;
}
