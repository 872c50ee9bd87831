import { query, type Sql, type Transaction } from './database.ts';

export interface SigningKeyRow {
  kid: string;
  alg: string;
  public_jwk: object;
  private_jwk_sealed: string;
}

export function currentSigningKeys(sql: Sql): Promise<SigningKeyRow[]> {
  return query(sql, `select * from signing_keys where state = 'current' order by alg desc`);
}

export async function insertSigningKey(tx: Transaction, key: SigningKeyRow): Promise<void> {
  await query(
    tx,
    `insert into signing_keys (kid, alg, state, public_jwk, private_jwk_sealed)
     values (:kid, :alg, 'current', :public_jwk, :private_jwk_sealed)`,
    { ...key, public_jwk: JSON.stringify(key.public_jwk) },
  );
}
