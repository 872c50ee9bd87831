import { randomBytes } from 'node:crypto';

import { isoCBOR } from '@simplewebauthn/server/helpers';
import { decodeJwt, SignJWT } from 'jose';

import { canonicalHashOf } from '../../provider/input/canonical-hash.ts';
import { PASSKEY_ACR, PASSKEY_AMR } from '../../provider/registry/acr.ts';

/** A software passkey's COSE key. `reversed` gives other bytes for the same key. */
export function coseKeyOf({ publicKey }, reversed = false) {
  const { x, y } = publicKey.export({ format: 'jwk' });
  const [px, py] = [x, y].map((part) => new Uint8Array(Buffer.from(part, 'base64url')));
  const members = Object.entries({ 1: 2, 3: -7, '-1': 1, '-2': px, '-3': py }).map(([label, value]) => [
    +label,
    value,
  ]);
  return Buffer.from(isoCBOR.encode(new Map(reversed ? members.toReversed() : members))).toString(
    'base64url',
  );
}

/** An approval as a receipt holds it, with a true signature of `passkey` over the transaction. */
export function approvalBy(approver, passkey, transaction, { reversed } = {}) {
  const nonce = randomBytes(32);
  const { origin, hostname } = new URL(transaction.issuer);
  const challenge = Buffer.concat([nonce, canonicalHashOf(transaction)]).toString('base64url');
  const { response } = passkey.get({ challenge, rpId: hostname }, { origin });
  return {
    method: 'passkey',
    approver,
    decided_at: new Date().toISOString(),
    acr: PASSKEY_ACR,
    amr: PASSKEY_AMR,
    passkey: {
      credential_id: passkey.id,
      public_key: coseKeyOf(passkey, reversed),
      nonce: nonce.toString('base64url'),
      authenticator_data: response.authenticatorData,
      client_data_json: response.clientDataJSON,
      signature: response.signature,
    },
  };
}

/** A receipt's transaction, and its approvals in order. */
export function partsOf(jwt) {
  const { iss, jti, decision, transaction, transaction_hash, co_approvals = [], ...first } = decodeJwt(jwt);
  return { transaction, approvals: [first, ...co_approvals] };
}

/** Whatever the holder of the provider's private key wants a receipt to say. */
export function forgeReceipt(signingKey, transaction, [first, ...others]) {
  const transaction_hash = canonicalHashOf(transaction).toString('base64url');
  const named = {
    iss: transaction.issuer,
    jti: transaction.id,
    decision: 'approve',
    transaction,
    transaction_hash,
  };
  return new SignJWT({ ...named, ...first, ...(others.length > 0 && { co_approvals: others }) })
    .setProtectedHeader({ alg: signingKey.alg, kid: signingKey.kid, typ: 'countersign-receipt+jwt' })
    .sign(signingKey);
}
