import { decodeJwt } from 'jose';

import { firstEndingOf, type EndingEvent } from '../../../adapters/postgres/approval-endings.ts';
import { findRequest, type RequestRow } from '../../../adapters/postgres/requests.ts';
import { allSigningKeys } from '../../../adapters/postgres/signing-keys.ts';
import { users } from '../../../adapters/postgres/users.ts';
import { keptUntil } from '../../approvals/requests/retention.ts';
import type { ShownTransaction } from '../../approvals/terms/transaction.ts';
import { orNotFound } from '../../refusal.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { approvalsIn, type Approval } from './format.ts';
import { receiptOf } from './receipts.ts';
import { checkReceipt, InvalidReceipt } from './verify.ts';

// A receipt for a person to read: what the verifier makes of the signed document, and what the server knows besides.

/** `username` is undefined where there is no approver, or they have been deleted. */
export type NamedApproval = Approval & { username: string | undefined };

export interface ValidReceipt {
  transaction: ShownTransaction;
  hash: string;
  approvals: NamedApproval[];
  checks: string[];
}

export interface ReadReceipt {
  id: string;
  verdict: ValidReceipt | { failure: string; claims: object };
  /** The event may have been archived, and then only the reason is known. */
  ending: (Omit<EndingEvent, 'at'> & { at?: Date }) | undefined;
  askerDeleted: boolean;
  keptUntil: Date;
}

async function named({ db }: Runtime, approval: Approval): Promise<NamedApproval> {
  const user = approval.approver === null ? undefined : await users.find(db, approval.approver);
  // Whoever was given the id afterwards did not approve this.
  const isSame = user !== undefined && user.created_at <= new Date(approval.decided_at);
  return { ...approval, username: isSame ? user.username : undefined };
}

async function verdictOn(runtime: Runtime, jwt: string): Promise<ReadReceipt['verdict']> {
  const keys = (await allSigningKeys(runtime.db)).map(({ public_jwk }) => public_jwk);
  try {
    const { receipt, checks } = await checkReceipt(jwt, { keys });
    return {
      // This server has just signed it, in this form.
      transaction: receipt.transaction as unknown as ShownTransaction,
      hash: receipt.transaction_hash,
      approvals: await Promise.all(approvalsIn(receipt).map((approval) => named(runtime, approval))),
      checks,
    };
  } catch (error) {
    if (!(error instanceof InvalidReceipt)) throw error;
    return { failure: error.message, claims: decodeJwt(jwt) };
  }
}

export async function readReceipt(runtime: Runtime, request: RequestRow): Promise<ReadReceipt> {
  const { id, end_reason: reason, asker_deleted, expires_at } = request;
  const verdict = await verdictOn(runtime, await receiptOf(runtime, request));
  const event = await firstEndingOf(runtime.db, request);
  return {
    id,
    verdict,
    ending: event ?? (reason === null ? undefined : { type: 'approval.ended', reason }),
    askerDeleted: asker_deleted,
    keptUntil: keptUntil(runtime.rules, expires_at),
  };
}

export async function readReceiptForAdmin(runtime: Runtime, id: string): Promise<ReadReceipt> {
  return readReceipt(runtime, orNotFound(await findRequest(runtime.db, id), 'request'));
}
