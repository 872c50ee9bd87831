import type { JSONWebKeySet } from 'jose';

import { openArchive, UnfitArchive, type OpenArchive } from '../../../adapters/zip/read.ts';
import type { ApproverKeys } from '../approver-keys/format.ts';
import { checkFiles } from './checks/files.ts';
import type { Findings } from './checks/findings.ts';
import { checkRows } from './checks/rows.ts';
import { checkStretch } from './checks/stretch.ts';
import { InvalidEvidence, LISTED_FILES, MANIFEST, type Period } from './format.ts';

export { InvalidEvidence };

/** What the auditor got earlier, or by another way than the file. */
export interface Pins {
  keySet?: JSONWebKeySet | undefined;
  approverKeys?: ApproverKeys | undefined;
  checkpoint?: string | undefined;
}

export interface Verdict extends Findings {
  issuer: string;
  period: Period;
  ledger: { first: number; last: number; as_of: number; pruned_at: string | null };
  /** `checkpoint` is the entry that the kept checkpoint is for. */
  pinned: { jwks: boolean; approver_keys: boolean; checkpoint: number | null };
}

/** Opens a ZIP or a folder if it has exactly the files of an export, and reads none of them. */
export function openEvidence(path: string): Promise<OpenArchive> {
  return openArchive(path, [MANIFEST, ...LISTED_FILES]).catch((error: unknown) => {
    throw error instanceof UnfitArchive ? new InvalidEvidence(error.message) : error;
  });
}

/**
 * Checks the files of a period against each other, with no network, and without writing anything.
 *
 * @throws {InvalidEvidence} naming the first fault.
 */
export async function verifyEvidence(
  path: string,
  { keySet, approverKeys, checkpoint }: Pins = {},
): Promise<Verdict> {
  const archive = await openEvidence(path);
  try {
    const files = await checkFiles(archive, keySet);
    const { aftermath, prunedAt, anchoredAt } = await checkStretch(files, checkpoint);
    const findings = await checkRows(files, aftermath, approverKeys);
    const { iss, from, until, user, exported_at, kept_since, ledger } = files.manifest;
    return {
      issuer: iss,
      period: { from, until, user, exported_at, kept_since },
      ...findings,
      ledger: {
        first: ledger.after.position + 1,
        last: ledger.last.position,
        as_of: ledger.as_of,
        pruned_at: prunedAt,
      },
      pinned: {
        jwks: keySet !== undefined,
        approver_keys: approverKeys !== undefined,
        checkpoint: anchoredAt,
      },
    };
  } finally {
    archive.close();
  }
}
