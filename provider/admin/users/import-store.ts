import { auditEach } from '../../../adapters/postgres/audit-events.ts';
import { liftTimeLimit, transaction, type Transaction } from '../../../adapters/postgres/database.ts';
import { beginImport, insertUsers, ownersByHash } from '../../../adapters/postgres/user-import.ts';
import type { Spool } from '../../../adapters/spool.ts';
import { Refusal } from '../../refusal.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { detailOfNewUser } from '../../registry/users/saving.ts';
import { batchesIn, type Candidate } from './import-check.ts';
import { MAX_FAULTS, type LineFault } from './import-report.ts';

interface Clash {
  line: number;
  field: string;
  /** Unknown if another transaction took the handle meanwhile. */
  owner?: string;
}

class Undo extends Error {}

/** Stores those whom no hint could take for an earlier user, by the same rule as for one who is created alone. */
async function storeBatch(tx: Transaction, batch: Candidate[]): Promise<Clash[]> {
  const owners = await ownersByHash(
    tx,
    batch.flatMap(({ handles }) => handles.flatMap(({ hash, lookalikes }) => [hash, ...lookalikes])),
  );
  const clashes: Clash[] = [];
  const accepted = [];
  for (const { line, user, handles } of batch) {
    const own = handles.flatMap(({ field, hash, lookalikes }) => {
      const owner = [hash, ...lookalikes].map((one) => owners.get(one)).find((id) => id !== undefined);
      return owner === undefined ? [] : [{ line, field, owner }];
    });
    clashes.push(...own);
    if (own.length > 0) continue;
    const hashes = [...new Set(handles.map(({ hash }) => hash))];
    for (const hash of hashes) owners.set(hash, user.id);
    accepted.push({ line, user, hashes });
  }
  const lost = await insertUsers(tx, accepted);
  const raced = accepted.filter(({ user }) => lost.includes(user.id));
  return [...clashes, ...raced.map(({ line }) => ({ line, field: 'user' }))];
}

/** Finds the owners' lines by reading the batches again, which spares keeping every id in memory. */
async function faultsOf(clashes: Clash[], batches: Spool): Promise<LineFault[]> {
  if (clashes.length === 0) return [];
  const owners = new Set(clashes.map(({ owner }) => owner));
  const refused = new Set(clashes.map(({ line }) => line));
  const lines = new Map<string | undefined, number>();
  for await (const batch of batchesIn(batches)) {
    for (const { line, user } of batch)
      if (owners.has(user.id) && !refused.has(line) && !lines.has(user.id)) lines.set(user.id, line);
  }
  return clashes.map(({ line, field, owner }) => {
    const other = lines.get(owner) ?? Infinity;
    const inFile = other < line;
    const whom = inFile || owner === undefined ? 'another user' : `the user ${owner}`;
    const message = `already names ${whom}, and a hint must never match two`;
    return { line, field, message, ...(inFile && { other_line: other }) };
  });
}

/** One transaction, which commits only if `keep` is set and nobody clashes. Gives the clashes. */
export async function storeBatches(
  runtime: Runtime,
  { batches, actor, keep }: { batches: Spool; actor: string; keep: boolean },
  advance: (users: number) => void,
): Promise<LineFault[]> {
  let clashes: Clash[] = [];
  try {
    await transaction(liftTimeLimit(runtime.db), async (tx) => {
      clashes = [];
      if (!(await beginImport(tx)))
        throw new Refusal('conflict', 'another import is running: try again when it has ended');
      let done = 0;
      for await (const batch of batchesIn(batches)) {
        clashes.push(...(await storeBatch(tx, batch)));
        if (clashes.length >= MAX_FAULTS) break;
        if (keep && clashes.length === 0) {
          const events = batch.map(({ user }) => ({
            user_id: user.id,
            detail: detailOfNewUser(runtime, user),
          }));
          await auditEach(tx, { type: 'user.created', actor }, events);
        }
        advance((done += batch.length));
      }
      if (!keep || clashes.length > 0) throw new Undo();
    });
  } catch (error) {
    if (!(error instanceof Undo)) throw error;
  }
  return faultsOf(clashes, batches);
}
