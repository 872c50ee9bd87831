import { codeOf, messageOf } from '../../adapters/errors.ts';
import { OutboundRefused } from '../../adapters/outbound/http.ts';
import type { Transaction } from '../../adapters/postgres/database.ts';

/** What came of one attempt at a notification. All but `cause` and `followUp` goes into the audit trail. */
export interface Attempt {
  outcome: 'delivered' | 'retrying' | 'failed' | 'dropped';
  status?: number;
  reason?: string;
  /** For the log alone, since it may quote a host that a caller chose, or what that host answered. */
  cause?: string;
  /** Commits together with the outcome. */
  followUp?: (tx: Transaction) => Promise<void>;
}

export const DROPPED: Attempt = {
  outcome: 'dropped',
  reason: 'its receiver is gone, or its request is settled or gone',
};

function reasonOf(error: unknown): string {
  if (error instanceof OutboundRefused)
    return 'the receiver is a private address or plain http, and is not in COUNTERSIGN_OUTBOUND_ALLOW';
  if (error instanceof Error && error.name === 'TimeoutError')
    return 'the receiver did not answer before the timeout';
  return `the call to the receiver failed (${codeOf(error) ?? 'no code'})`;
}

/** Judges an HTTP call by the status that it gives. Only what may pass is tried again. */
export async function attemptOf(posting: Promise<number>): Promise<Attempt> {
  try {
    const status = await posting;
    if (status >= 200 && status < 300) return { outcome: 'delivered', status };
    return { outcome: status === 429 || status >= 500 ? 'retrying' : 'failed', status };
  } catch (error) {
    const outcome = error instanceof OutboundRefused ? 'failed' : 'retrying';
    return { outcome, reason: reasonOf(error), cause: messageOf(error) };
  }
}

export function lastAttempt(attempt: Attempt): Attempt {
  return attempt.outcome === 'retrying' ? { ...attempt, outcome: 'failed' } : attempt;
}
