import { calculateJwkThumbprint, exportJWK, generateKeyPair, type JWK } from 'jose';

import { WrongMasterKey, type Sealer } from '../../adapters/crypto/sealer.ts';
import { StartupError } from '../../adapters/errors.ts';
import { audit } from '../../adapters/postgres/audit-events.ts';
import { lockNamed, transaction, type Sql } from '../../adapters/postgres/database.ts';
import {
  currentSigningKeys,
  insertSigningKey,
  type SigningKeyRow,
} from '../../adapters/postgres/signing-keys.ts';

export const SIGNING_ALGORITHMS = ['RS256', 'PS256', 'ES256'] as const;

const place = (kid: string): string => `signing key ${kid}`;

async function generate(sealer: Sealer, alg: string): Promise<SigningKeyRow> {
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

function unseal(sealer: Sealer, key: SigningKeyRow): JWK {
  try {
    return JSON.parse(sealer.open(place(key.kid), key.private_jwk_sealed)) as JWK;
  } catch (error) {
    if (!(error instanceof WrongMasterKey)) throw error;
    throw new StartupError(
      `The master key does not open this database: it was ${error.message}. Set COUNTERSIGN_MASTER_KEY to the key that it was first started with. Nothing was replaced.`,
    );
  }
}

/** The private keys, one for each algorithm. The first instance to start makes them. */
export function loadSigningKeys(db: Sql, sealer: Sealer): Promise<JWK[]> {
  return transaction(db, async (tx) => {
    await lockNamed(tx, 'signing keys');
    const keys = (await currentSigningKeys(tx)).map((key) => unseal(sealer, key));
    const missing = SIGNING_ALGORITHMS.filter((alg) => !keys.some((key) => key.alg === alg));
    for (const key of await Promise.all(missing.map((alg) => generate(sealer, alg)))) {
      await insertSigningKey(tx, key);
      await audit(tx, {
        type: 'signing_key.created',
        actor: 'system',
        detail: { kid: key.kid, alg: key.alg },
      });
      keys.push(unseal(sealer, key));
    }
    return keys;
  });
}
