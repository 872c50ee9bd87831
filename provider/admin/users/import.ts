import { openSpool, type Spool } from '../../../adapters/spool.ts';
import { Refusal } from '../../refusal.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { checkLines } from './import-check.ts';
import { firstFaults, MAX_FAULTS, refusalOf, type ImportOutcome, type Progress } from './import-report.ts';
import { storeBatches } from './import-store.ts';

const MAX_UPLOAD_MIB = 256;

export interface Upload {
  spool: Spool;
  bytes: number;
}

export interface ImportOptions {
  actor: string;
  dryRun: boolean;
  /** Aborted when the caller has gone. An import that has not committed by then is undone. */
  abandoned: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/** Takes in the whole body first, so that no transaction ever waits for a slow caller. */
export async function receiveUpload(body: AsyncIterable<Uint8Array>): Promise<Upload> {
  const spool = await openSpool();
  let bytes = 0;
  try {
    for await (const chunk of body) {
      bytes += chunk.length;
      if (bytes > MAX_UPLOAD_MIB * 2 ** 20)
        throw new Refusal('too_large', `the body is larger than ${MAX_UPLOAD_MIB} MiB: split the file`);
      await spool.write(chunk);
    }
  } catch (error) {
    await spool.close();
    throw error;
  }
  return { spool, bytes };
}

/** Creates every user in the upload, which is JSON Lines, or none. It closes the upload. */
export async function importUsers(
  runtime: Runtime,
  { spool: upload, bytes }: Upload,
  { actor, dryRun, abandoned, onProgress }: ImportOptions,
): Promise<ImportOutcome> {
  const advancing = (stage: Progress['stage'], total: number) => (done: number) => {
    if (abandoned.aborted) throw new Refusal('gone', 'the caller left, so no user was imported');
    onProgress?.({ stage, done: Math.min(done, total), total });
  };

  let batches: Spool | undefined;
  try {
    batches = await openSpool();
    const checking = advancing('checking', bytes);
    const { users, admins, faults } = await checkLines(runtime, { upload, batches, dryRun }, checking);
    if (users === 0 && faults.length === 0)
      throw new Refusal('invalid_input', 'the body holds no users: send one JSON object on each line');

    // Even when some lines are invalid, so that one attempt shows the clashes among the others too.
    const keep = !dryRun && faults.length === 0;
    const clashes =
      users > 0 && faults.length < MAX_FAULTS
        ? await storeBatches(runtime, { batches, actor, keep }, advancing('storing', users))
        : [];
    if (faults.length + clashes.length > 0)
      throw refusalOf(faults.length > 0 ? 'invalid_input' : 'conflict', firstFaults([...faults, ...clashes]));
    return { users, admins, dry_run: dryRun };
  } finally {
    await Promise.all([upload.close(), batches?.close()]);
  }
}
