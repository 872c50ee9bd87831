import type { RequestRow } from '../../../adapters/postgres/requests.ts';
import type { Demands, Quorum, Terms } from '../../../adapters/postgres/terms.ts';
import { demandsPasskey } from '../terms/acr.ts';

export const NO_DEMANDS: Demands = { quorums: [], passkey: false, excludes_requester: false };

export const sameApprovers = (a: Quorum, b: Quorum): boolean => a.group === b.group && a.user === b.user;

/** What meets both. Each group stands once, with the larger number that either asks of it. */
export function strictestOf(a: Demands, b: Demands): Demands {
  const all = [...a.quorums, ...b.quorums];
  return {
    quorums: all
      .filter((one, at) => all.findIndex((other) => sameApprovers(one, other)) === at)
      .map((one) => ({
        ...one,
        quorum: Math.max(...all.filter((other) => sameApprovers(one, other)).map(({ quorum }) => quorum)),
      })),
    passkey: a.passkey || b.passkey,
    excludes_requester: a.excludes_requester || b.excludes_requester,
  };
}

export const demandsIn = ({ quorums = [], required_acr, excludes_requester }: Terms): Demands => ({
  quorums,
  passkey: demandsPasskey(required_acr),
  excludes_requester: excludes_requester === true,
});

/** Those of its terms, or what they have been raised to since. They are never lowered. */
export const demandsOn = ({ terms, tightened }: Pick<RequestRow, 'terms' | 'tightened'>): Demands =>
  tightened ?? demandsIn(terms);

/** The users who fill no seat of this request. */
export const excludedFrom = (request: RequestRow): string[] =>
  demandsOn(request).excludes_requester ? (request.requesters ?? []) : [];
