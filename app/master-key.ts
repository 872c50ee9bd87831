import { createSealer } from '../adapters/crypto/sealer.ts';
import type { Transaction } from '../adapters/postgres/database.ts';
import { openSigningKeys } from '../provider/registry/keys/signing-keys.ts';

/** Throws the StartupError that a start would, unless the key opens this migrated database. */
export async function checkMasterKey(tx: Transaction, masterKey: string): Promise<void> {
  await openSigningKeys(tx, createSealer(Buffer.from(masterKey, 'base64')));
}
