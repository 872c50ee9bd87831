import type { JSONWebKeySet } from 'jose';

import type { VerifiedChain } from '../../provider/evidence/ledger/verify.ts';
import { ApiError } from './api-client.ts';
import { linesOf } from './output.ts';
import { readLedger } from './signed-files.ts';

/** Checks archives and exports, oldest first, as one chain. */
export async function verifyLedgerFiles(
  paths: string[],
  keySet: JSONWebKeySet,
  kept?: string,
): Promise<VerifiedChain> {
  const { InvalidLedger, verifyChain } = await import('../../provider/evidence/ledger/verify.ts');
  const files = paths.map((name) => ({ name, ...readLedger(name) }));
  return verifyChain(files, keySet, kept).catch((error: unknown) => {
    if (!(error instanceof InvalidLedger)) throw error;
    const hint = files.map((file) => file.hint()).find(Boolean);
    throw new ApiError(linesOf([`The ledger is NOT valid: ${error.message}.`, ...(hint ? [hint] : [])]));
  });
}
