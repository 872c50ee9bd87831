import { calculateJwkThumbprint, exportJWK, generateKeyPair, type JWK } from 'jose';

import { WrongMasterKey, type Sealer } from '../../../adapters/crypto/sealer.ts';
import { StartupError } from '../../../adapters/errors.ts';
import { audit } from '../../../adapters/postgres/audit-events.ts';
import { liftTimeLimit, lockNamed, transaction, type Sql } from '../../../adapters/postgres/database.ts';
import { loadKeyRing } from '../../../adapters/postgres/master-keys.ts';
import {
  allSigningKeys,
  insertSigningKey,
  type NewSigningKey,
} from '../../../adapters/postgres/signing-keys.ts';
import { SIGNING_ALGORITHMS } from '../algorithms.ts';

const place = (kid: string): string => `signing key ${kid}`;

export async function generateSigningKey(sealer: Sealer, alg: string): Promise<NewSigningKey> {
  const { publicKey, privateKey } = await generateKeyPair(alg, { extractable: true });
  const publicJwk = await exportJWK(publicKey);
  const label = { kid: await calculateJwkThumbprint(publicJwk), alg, use: 'sig' };
  const privateJwk = { ...(await exportJWK(privateKey)), ...label };
  return {
    kid: label.kid,
    alg,
    public_jwk: { ...publicJwk, ...label },
    private_jwk_sealed: sealer.seal(place(label.kid), JSON.stringify(privateJwk)),
  };
}

/** The private keys that are published. For each algorithm, the one that signs comes first. */
export async function publishedKeys(sql: Sql, sealer: Sealer): Promise<JWK[]> {
  // These are the first thing to be opened, at the start and after any change of the master key.
  await loadKeyRing(sql, sealer);
  return (await allSigningKeys(sql)).flatMap(({ kid, private_jwk_sealed: sealed }) =>
    sealed === null ? [] : (JSON.parse(sealer.open(place(kid), sealed)) as JWK),
  );
}

/** The published keys, or the error that stops a start with the wrong master key. */
export function openSigningKeys(sql: Sql, sealer: Sealer): Promise<JWK[]> {
  return publishedKeys(sql, sealer).catch((error: unknown) => {
    if (!(error instanceof WrongMasterKey)) throw error;
    throw new StartupError(
      `The master key does not open this database: it was ${error.message}. Set COUNTERSIGN_MASTER_KEY to the key that it is sealed under. Nothing was replaced.`,
    );
  });
}

/** The first instance to start makes one key for each algorithm. */
export function ensureSigningKeys(db: Sql, sealer: Sealer): Promise<void> {
  return transaction(liftTimeLimit(db), async (tx) => {
    await lockNamed(tx, 'signing keys');
    const keys = await openSigningKeys(tx, sealer);
    const missing = SIGNING_ALGORITHMS.filter((alg) => !keys.some((key) => key.alg === alg));
    for (const key of await Promise.all(missing.map((alg) => generateSigningKey(sealer, alg)))) {
      await insertSigningKey(tx, key, 'current', null);
      await audit(tx, {
        type: 'signing_key.created',
        actor: 'system',
        detail: { kid: key.kid, alg: key.alg },
      });
    }
  });
}
