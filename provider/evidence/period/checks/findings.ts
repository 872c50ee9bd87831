import type { Approval } from '../../receipts/format.ts';
import type { Outcome } from '../stories.ts';

const MOST_NAMED = 1000;

/** `ids` has the first thousand. */
export interface Named {
  count: number;
  ids: string[];
}

export interface Findings {
  /** The rows, by outcome. */
  requests: Record<Outcome, number>;
  /** Approved requests on which every approval was signed by a passkey. */
  signed: number;
  /** The other approved requests. */
  unsigned: { policy: Named; external_authenticator: Named };
  /** Approvals in the ledger that have no row, and how many requests with another outcome have none. */
  missing: { erased: Named; swept: Named; not_approved: number };
  /** Rows from earlier versions, for which the ledger does not commit to the whole transaction. */
  partly_committed: number;
}

export function noFindings(): Findings {
  const none = (): Named => ({ count: 0, ids: [] });
  return {
    requests: { approved: 0, denied: 0, expired: 0, cancelled: 0, pending: 0 },
    signed: 0,
    unsigned: { policy: none(), external_authenticator: none() },
    missing: { erased: none(), swept: none(), not_approved: 0 },
    partly_committed: 0,
  };
}

export function addNamed(named: Named, id: string): void {
  if (named.count++ < MOST_NAMED) named.ids.push(id);
}

export function countApprovals(findings: Findings, id: string, approvals: Approval[]): void {
  const method = approvals.map((approval) => approval.method).find((one) => one !== 'passkey');
  if (method) addNamed(findings.unsigned[method], id);
  else findings.signed++;
}
