import type { Vote } from '../../../adapters/postgres/decisions.ts';
import type { RequestRow } from '../../../adapters/postgres/requests.ts';
import type { Quorum } from '../../../adapters/postgres/terms.ts';
import { demandsOn } from '../policies/demands.ts';

export interface Tally {
  /** Whether the request's own user has yet to approve. */
  awaitsUser: boolean;
  groups: (Quorum & { approvals: number })[];
}

type Approver = Pick<Vote, 'user_id' | 'groups'>;

export const mayFill = ({ group, user }: Quorum, { user_id, groups }: Approver): boolean =>
  user === undefined ? groups.includes(group) : user === user_id;

/** A member of two groups is still one person, and fills one seat. Those seated move over where that fills more. */
function seat(quorums: Quorum[], approvers: Approver[]): Quorum[] {
  const seats = quorums.flatMap((of) =>
    Array.from({ length: of.quorum }, () => ({ of, holder: undefined as Approver | undefined })),
  );
  const place = (approver: Approver, tried: Set<object>): boolean =>
    seats.some((one) => {
      if (!mayFill(one.of, approver) || tried.has(one)) return false;
      tried.add(one);
      if (one.holder && !place(one.holder, tried)) return false;
      one.holder = approver;
      return true;
    });
  for (const approver of approvers) place(approver, new Set());
  return seats.filter(({ holder }) => holder).map(({ of }) => of);
}

function tally(userId: string | null, quorums: Quorum[], approvers: Approver[]): Tally {
  const filled = seat(quorums, approvers);
  return {
    awaitsUser: userId !== null && !approvers.some(({ user_id }) => user_id === userId),
    groups: quorums.map((quorum) => ({ ...quorum, approvals: filled.filter((of) => of === quorum).length })),
  };
}

export function tallyOf(request: RequestRow, votes: Vote[]): Tally {
  const approvals = votes.filter(({ decision }) => decision === 'approve');
  return tally(request.user_id, demandsOn(request).quorums, approvals);
}

/** Whether these people are the request's own user, if it has one, and a quorum of each group. */
export function areEnough(userId: string | null, quorums: Quorum[], approvers: Approver[]): boolean {
  const { awaitsUser, groups } = tally(userId, quorums, approvers);
  return !awaitsUser && groups.every(({ approvals, quorum }) => approvals >= quorum);
}
