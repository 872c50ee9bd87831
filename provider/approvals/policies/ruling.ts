import type { Demands, Quorum } from '../../../adapters/postgres/terms.ts';
import { takesOnlyPasskeys, type Policy } from '../../registry/catalog/policy.ts';
import { leastAge, NO_DEMANDS, strictestOf } from './demands.ts';
import type { Facts } from './facts.ts';
import { matchOf } from './matching.ts';

/** What the policies make of one request. */
export interface Ruling {
  /** `no_owner` is for a policy that asks the owner of a key which has none. */
  effect: Policy['effect'] | 'no_policy' | 'no_owner';
  /** In the order in which they are tried. */
  applying: Policy[];
  /** The strictest of those, which events and refusals name. */
  policy: Policy | undefined;
  /** For each of them whose condition cannot be evaluated, why not. */
  doubts: Map<Policy, string>;
  demands: Demands;
}

function demandsOf(policy: Policy, owner: string | null): Demands {
  const { approver, approver_group: group, quorum = 1 } = policy;
  const quorums: Quorum[] = group === undefined ? [] : [{ group, quorum }];
  if (approver === 'owner' && owner !== null) quorums.push({ group: 'owner', quorum: 1, user: owner });
  return {
    quorums,
    passkey: takesOnlyPasskeys(policy),
    excludes_requester: policy.exclude_requester === true,
    ...leastAge(policy.min_passkey_age),
  };
}

/**
 * Every matching policy applies to a CIBA request, and the first one to an agent's. One whose condition cannot be
 * evaluated might match or not, so the request is held to both outcomes: that policy applies, and the search goes on.
 */
export function rulingOn(policies: readonly Policy[], facts: Facts): Ruling {
  const forAgent = 'owner' in facts;
  const owner = forAgent ? facts.owner : null;
  const applying: Policy[] = [];
  const doubts = new Map<Policy, string>();
  for (const policy of policies) {
    const { unmet, unknown } = matchOf(policy, facts);
    if (unmet) continue;
    applying.push(policy);
    if (unknown !== undefined) doubts.set(policy, unknown);
    else if (forAgent) break;
  }

  const ruling = (effect: Ruling['effect'], policy: Policy | undefined, demands = NO_DEMANDS): Ruling => ({
    effect,
    applying,
    policy,
    doubts,
    demands,
  });
  const denying = applying.find(({ effect }) => effect === 'deny');
  if (denying) return ruling('deny', denying);
  if (forAgent && applying.length === doubts.size) return ruling('no_policy', undefined);

  const asking = applying.filter(({ effect }) => effect === 'require_approval');
  if (forAgent && asking.length === 0) return ruling('allow', applying.at(-1));
  const ofOwner = asking.find(({ approver }) => approver === 'owner');
  if (ofOwner && owner === null) return ruling('no_owner', ofOwner);
  const demands = asking.map((policy) => demandsOf(policy, owner)).reduce(strictestOf, NO_DEMANDS);
  return ruling('require_approval', asking[0], demands);
}

export const refuses = ({ effect }: Ruling): boolean => effect !== 'allow' && effect !== 'require_approval';

/**
 * The end of a refusal, where a condition could not be evaluated. The asker is told only which of its own fields is
 * at fault, since the rest of a condition may hold limits and lists that are not for it to know.
 */
export function doubtForAsker({ policy, doubts }: Ruling): string | undefined {
  const doubt = policy ? doubts.get(policy) : [...doubts.values()][0];
  if (doubt === undefined) return undefined;
  const [field] =
    /(?<![\w."'])(params|details|resource|risk_level)\b(\.\w+(?![\w(])|\[\d+\])*/.exec(doubt) ?? [];
  return `, since a condition cannot be evaluated${field ? `: ${field} may be missing, or of another type` : ''}`;
}
