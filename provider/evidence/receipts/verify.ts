import type { JSONWebKeySet } from 'jose';

import { checkExpectations } from './checks/expectations.ts';
import { checkMethod } from './checks/method.ts';
import { checkDistinct, checkQuorum } from './checks/people.ts';
import { checkPinnedKeys, type Signer } from './checks/pinned-keys.ts';
import { checkPasskeySignatures, checkProviderSignature } from './checks/signatures.ts';
import { checkTimes } from './checks/times.ts';
import type { Receipt } from './format.ts';
import { parseOptions, type VerifyOptions } from './options.ts';

export { InvalidReceipt } from './format.ts';

export interface CheckedReceipt {
  receipt: Receipt;
  /** A sentence for each check that it passed. One that had nothing to check is left out. */
  checks: string[];
  /** With pinned keys: who signed each approval. */
  signers: Signer[] | undefined;
}

/** `verifyReceipt`, for those who show what was checked. */
export async function checkReceipt(
  jwt: string,
  keySet: JSONWebKeySet,
  options: VerifyOptions = {},
): Promise<CheckedReceipt> {
  const { pinned, expected } = parseOptions(options);
  const receipt = await checkProviderSignature(jwt, keySet);
  const checks = [
    'The provider signed this receipt, and nothing in it has been changed.',
    await checkPasskeySignatures(receipt),
    await checkDistinct(receipt),
    checkQuorum(receipt),
    checkMethod(receipt),
    checkTimes(receipt),
  ];
  const signers = pinned && checkPinnedKeys(receipt, pinned);
  if (signers) checks.push('Every approval was signed by a key that you pinned for that person.');
  checks.push(...checkExpectations(receipt, expected, signers));
  return { receipt, checks: checks.filter((check) => check !== undefined), signers };
}

/**
 * Checks a receipt with no network: the signatures, and that its approvals are what its transaction demands. Without
 * `approverKeys`, whose passkey signed rests on the provider's word.
 *
 * @throws {InvalidReceipt} naming the first check that failed.
 * @throws {TypeError} if the options are faulty.
 */
export async function verifyReceipt(
  jwt: string,
  keySet: JSONWebKeySet,
  options?: VerifyOptions,
): Promise<Receipt> {
  return (await checkReceipt(jwt, keySet, options)).receipt;
}
