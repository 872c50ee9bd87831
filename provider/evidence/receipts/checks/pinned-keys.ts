import type { ApproverKeys, PinnedApprover, PinnedKey } from '../../approver-keys/format.ts';
import { fingerprintOf } from '../../approver-keys/fingerprint.ts';
import { approvalsIn, InvalidReceipt, signatureOf, type Approval, type Receipt } from '../format.ts';
import { SERVER_LEEWAY_MS } from './times.ts';

/** Who signed an approval, by the pinned keys and not by the receipt's word. */
export interface Signer {
  approver: PinnedApprover;
  key: PinnedKey;
}

const UNSIGNED = {
  policy: 'a policy allowed it',
  external_authenticator: 'an external authenticator reported an approval',
  passkey: "this copy withholds the passkey's signature",
};

/** A passkey that was removed and registered again is pinned twice, with different times. */
function faultOfTime(
  { created_at, removed_at }: PinnedKey,
  decidedAt: string,
  leastAge = 0,
): string | undefined {
  const decided = Date.parse(decidedAt);
  if (removed_at !== null && decided > Date.parse(removed_at) + SERVER_LEEWAY_MS)
    return `had been removed at ${removed_at}`;
  const age = created_at === null ? Infinity : decided - Date.parse(created_at) + SERVER_LEEWAY_MS;
  if (age < 0) return `was not made until ${String(created_at)}`;
  return age < leastAge * 1000 ? 'was newer than the transaction allows' : undefined;
}

function signerOf(approval: Approval, { transaction }: Receipt, { approvers }: ApproverKeys): Signer {
  const signature = signatureOf(approval);
  if (!signature)
    throw new InvalidReceipt(
      `${UNSIGNED[approval.method]}, and with pinned keys only a passkey's signature counts`,
    );

  const approver = approvers.find(({ id }) => id === approval.approver);
  if (!approver) throw new InvalidReceipt(`no key is pinned for the approver ${String(approval.approver)}`);
  const fingerprint = fingerprintOf(signature.public_key);
  const keys = approver.keys.filter((key) => key.fingerprint === fingerprint);
  if (keys.length === 0)
    throw new InvalidReceipt(
      `it was signed by a key that is not pinned for ${approver.username}: ${fingerprint}`,
    );

  const faults = keys.map((key) => faultOfTime(key, approval.decided_at, transaction.min_passkey_age));
  const key = keys[faults.indexOf(undefined)];
  if (!key) throw new InvalidReceipt(`the passkey of ${approver.username} ${String(faults.at(-1))}`);
  return { approver, key };
}

/** Gives a signer for each approval, in the receipt's order. */
export function checkPinnedKeys(receipt: Receipt, pinned: ApproverKeys): Signer[] {
  const signers = approvalsIn(receipt).map((approval) => signerOf(approval, receipt, pinned));
  // An id may be chosen to look like a pairwise subject.
  const { subject } = receipt.transaction;
  if (subject !== receipt.approver && pinned.approvers.some(({ id }) => id === subject))
    throw new InvalidReceipt('the user whom it is about did not approve it');
  return signers;
}
