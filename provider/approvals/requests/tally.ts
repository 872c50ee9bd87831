import type { Vote } from '../../../adapters/postgres/decisions.ts';
import type { RequestRow } from '../../../adapters/postgres/requests.ts';
import type { Quorum } from '../../../adapters/postgres/terms.ts';

export interface Tally {
  /** Whether the request's own user has yet to approve. */
  awaitsUser: boolean;
  groups: (Quorum & { approvals: number })[];
}

/** A member of two groups is still one person, and fills one seat. Those seated move over where that fills more. */
function seat(quorums: Quorum[], approvals: Vote[]): string[] {
  const seats = quorums.flatMap(({ group, quorum }) =>
    Array.from({ length: quorum }, () => ({ group, holder: undefined as Vote | undefined })),
  );
  const place = (vote: Vote, tried: Set<object>): boolean =>
    seats.some((one) => {
      if (!vote.groups.includes(one.group) || tried.has(one)) return false;
      tried.add(one);
      if (one.holder && !place(one.holder, tried)) return false;
      one.holder = vote;
      return true;
    });
  for (const vote of approvals) place(vote, new Set());
  return seats.filter(({ holder }) => holder).map(({ group }) => group);
}

export function tallyOf({ user_id, terms: { quorums = [] } }: RequestRow, votes: Vote[]): Tally {
  const approvals = votes.filter(({ decision }) => decision === 'approve');
  const filled = seat(quorums, approvals);
  return {
    awaitsUser: user_id !== null && !approvals.some((vote) => vote.user_id === user_id),
    groups: quorums.map((quorum) => ({
      ...quorum,
      approvals: filled.filter((group) => group === quorum.group).length,
    })),
  };
}
