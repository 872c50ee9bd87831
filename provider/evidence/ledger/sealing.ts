import { epochSeconds } from '../../../adapters/oidc/model.ts';
import { lockNamed, transaction } from '../../../adapters/postgres/database.ts';
import type { Link } from '../../../adapters/postgres/ledger-link.ts';
import * as ledger from '../../../adapters/postgres/ledger.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { signDocument } from '../sign-document.ts';
import { CHECKPOINT_TYPE, entryOf, hashOfEntry, START } from './chain.ts';

export const SEAL_BATCH = 1000;

/**
 * Chains the events that have committed since the last batch, and gives how many. Only sealers take the lock:
 * writers never wait for it, and an event that commits late simply gets a later position.
 */
export async function sealBatch({ db }: Runtime): Promise<number> {
  if (!(await ledger.hasUnsealed(db))) return 0;
  return transaction(db, async (tx) => {
    await lockNamed(tx, 'ledger');
    let { position, hash } = (await ledger.lastLink(tx)) ?? START;
    const links = (await ledger.unsealedEvents(tx, SEAL_BATCH)).map((event) => {
      hash = hashOfEntry(entryOf(event, ++position, hash));
      return { seq: event.seq, position, hash };
    });
    await ledger.storeLinks(tx, links);
    return links.length;
  });
}

export function signCheckpoint(runtime: Runtime, { position, hash }: Link): Promise<string> {
  const claims = { iss: runtime.rules.issuer, iat: epochSeconds(), position, hash };
  return signDocument(runtime, CHECKPOINT_TYPE, claims);
}

/** Seals all that has committed, and gives a checkpoint for the last entry. */
export async function checkpoint(runtime: Runtime): Promise<ledger.CheckpointRow | undefined> {
  const { db } = runtime;
  while ((await sealBatch(runtime)) === SEAL_BATCH && !runtime.stopping.aborted);

  const [last, head] = [await ledger.lastCheckpoint(db), await ledger.lastLink(db)];
  if (!head || head.position === last?.position) return last;
  await ledger.insertCheckpoint(db, head.position, await signCheckpoint(runtime, head));
  return ledger.lastCheckpoint(db);
}
