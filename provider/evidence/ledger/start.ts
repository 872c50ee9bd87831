import { sameSecret } from '../../../adapters/crypto/bearer-values.ts';
import { epochSeconds } from '../../../adapters/oidc/model.ts';
import type { Sql } from '../../../adapters/postgres/database.ts';
import type { Link } from '../../../adapters/postgres/ledger-link.ts';
import { lastPrune, type PruneRow } from '../../../adapters/postgres/prunes.ts';
import { Refusal } from '../../refusal.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { signDocument } from '../sign-document.ts';
import { PRUNED_TYPE } from './chain.ts';

// Where the ledger starts, once it has been pruned.

export const macOfPrune = ({ keys }: Runtime, { position, hash }: Link): string =>
  keys.mac('prune', String(position), hash);

/** The server signs and deletes on the strength of this row, so it has to be one that the server wrote. */
export async function currentPrune(runtime: Runtime, sql: Sql = runtime.db): Promise<PruneRow | undefined> {
  const prune = await lastPrune(sql);
  if (prune && !sameSecret(prune.mac, macOfPrune(runtime, prune))) {
    throw new Refusal(
      'conflict',
      `the database says that the ledger was pruned up to entry ${prune.position}, but Countersign did not do that: the table prunes has been tampered with`,
    );
  }
  return prune;
}

/** Signed anew for each export, like a receipt, so that it outlives the revocation of a key. */
export function statementOf(runtime: Runtime, { position, hash, created_at }: PruneRow): Promise<string> {
  const claims = { iss: runtime.rules.issuer, iat: epochSeconds(created_at), position, hash };
  return signDocument(runtime, PRUNED_TYPE, claims);
}
