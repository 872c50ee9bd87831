import { createLocalJWKSet, jwtVerify, type JSONWebKeySet } from 'jose';

import { messageOf } from '../../../adapters/errors.ts';
import { canonicalHashOf } from '../../input/canonical-hash.ts';
import { isRevoked } from '../revoked-keys.ts';
import { verifySignature } from '../webauthn/assertions.ts';
import { relyingPartyOf } from '../webauthn/relying-party.ts';
import { RECEIPT_TYPE, receiptSchema, type Receipt } from './format.ts';

export class InvalidReceipt extends Error {
  override name = 'InvalidReceipt';
}

async function step<T>(what: string, check: () => Promise<T>): Promise<T> {
  try {
    return await check();
  } catch (cause) {
    throw new InvalidReceipt(`${what}: ${messageOf(cause)}`, { cause });
  }
}

/**
 * Checks a receipt with no network: the provider's signature against the key set, and the passkey's signature
 * against the transaction. The key set is the only thing that is trusted.
 *
 * @throws {InvalidReceipt} naming the first check that failed.
 */
export async function verifyReceipt(jwt: string, keySet: JSONWebKeySet): Promise<Receipt> {
  const { payload, protectedHeader } = await step("the provider's signature does not hold", () =>
    jwtVerify(jwt, createLocalJWKSet(keySet), { typ: RECEIPT_TYPE }),
  );
  if (isRevoked(keySet, protectedHeader))
    throw new InvalidReceipt('the key that signed it has been revoked: fetch the receipt again');
  // Base64url has spare bits at its end, which decoders ignore.
  const signature = jwt.slice(jwt.lastIndexOf('.') + 1);
  if (Buffer.from(signature, 'base64url').toString('base64url') !== signature)
    throw new InvalidReceipt("the provider's signature has been altered");

  const { data: receipt, error } = receiptSchema.safeParse(payload);
  if (!receipt)
    throw new InvalidReceipt(`its ${error.issues[0]?.path.join('.') ?? 'payload'} is missing or malformed`);

  const { transaction, iss, jti } = receipt;
  const hash = canonicalHashOf(payload.transaction as object);
  if (
    hash.toString('base64url') !== receipt.transaction_hash ||
    transaction.issuer !== iss ||
    transaction.id !== jti
  ) {
    throw new InvalidReceipt('the transaction is not the one that the receipt names');
  }

  for (const approval of [receipt, ...(receipt.co_approvals ?? [])]) {
    if (approval.method !== 'passkey' || approval.passkey === 'withheld') continue;
    const { credential_id, public_key, nonce, authenticator_data, client_data_json, signature } =
      approval.passkey;
    const response = { authenticatorData: authenticator_data, clientDataJSON: client_data_json, signature };
    const challenge = Buffer.concat([Buffer.from(nonce, 'base64url'), hash]).toString('base64url');
    await step('the passkey did not sign this transaction', () =>
      verifySignature(
        relyingPartyOf(iss),
        { id: credential_id, response },
        { challenge, publicKey: public_key },
      ),
    );
  }
  return receipt;
}
