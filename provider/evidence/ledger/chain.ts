import { z } from 'zod';

import type { EventRow } from '../../../adapters/postgres/ledger.ts';
import { canonicalHashOf } from '../../input/canonical-hash.ts';

// The ledger's format. Stored hashes and signed checkpoints depend on it.

export const CHECKPOINT_TYPE = 'countersign-checkpoint+jwt';

/** What the first entry has in the place of an earlier one's hash. */
export const START = { position: 0, hash: '' };

export const checkpointSchema = z.object({ iss: z.string(), position: z.int().min(1), hash: z.string() });

/** An entry less its hash. */
export function entryOf(
  { at, type, actor, request_id, client_id, user_id, detail }: EventRow,
  position: number,
  previous: string,
): object {
  return { position, at: at.toISOString(), type, actor, request_id, client_id, user_id, detail, previous };
}

export const hashOfEntry = (entry: object): string => canonicalHashOf(entry).toString('base64url');
