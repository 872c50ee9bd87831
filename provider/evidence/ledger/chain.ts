import { z } from 'zod';

import type { EventRow } from '../../../adapters/postgres/ledger.ts';
import { canonicalHashOf } from '../../input/canonical-hash.ts';

// The ledger's format. Stored hashes and signed checkpoints depend on it.

export const CHECKPOINT_TYPE = 'countersign-checkpoint+jwt';
/** Says up to which entry the ledger was pruned. A checkpoint cannot say so: there is one for nearly every minute. */
export const PRUNED_TYPE = 'countersign-pruned+jwt';

/** What the first entry has in the place of an earlier one's hash. */
export const START = { position: 0, hash: '' };

export const checkpointSchema = z.object({ iss: z.string(), position: z.int().min(1), hash: z.string() });

/** An entry less its hash. */
export type Entry = Omit<EventRow, 'seq' | 'at'> & { position: number; at: string; previous: string };

export function entryOf(
  { at, type, actor, request_id, client_id, user_id, detail }: EventRow,
  position: number,
  previous: string,
): Entry {
  return { position, at: at.toISOString(), type, actor, request_id, client_id, user_id, detail, previous };
}

export const hashOfEntry = (entry: object): string => canonicalHashOf(entry).toString('base64url');
