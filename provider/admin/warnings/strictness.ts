import { takesOnlyPasskeys, type Policy } from '../../registry/catalog/policy.ts';

const RANKS = { allow: 0, require_approval: 1, deny: 2 };

const MEASURES: ((policy: Policy) => number | boolean)[] = [
  ({ quorum = 1 }) => quorum,
  takesOnlyPasskeys,
  ({ min_passkey_age = 0 }) => min_passkey_age,
  ({ exclude_requester = false }) => exclude_requester,
];

export const haveSameApprovers = (a: Policy, b: Policy): boolean =>
  a.approver_group === b.approver_group && a.approver === b.approver;

/** Whether `one` asks for plainly less than `other`. Of two groups, neither is taken for the stricter. */
export function isLaxer(one: Policy, other: Policy): boolean {
  if (one.effect !== other.effect) return RANKS[one.effect] < RANKS[other.effect];
  if (one.effect !== 'require_approval') return false;
  return MEASURES.some((measure) => Number(measure(one)) < Number(measure(other)));
}

/** Conditions are compared as text, since there is no telling in general whether one implies another. */
export const holdsWhenever = (one: Policy, other: Policy): boolean =>
  one.condition === undefined || one.condition === other.condition;

/** Whether a request that meets the fields of `one` gets all that `other` would have demanded of it. */
export const standsInFor = (one: Policy, other: Policy): boolean =>
  holdsWhenever(one, other) &&
  (one.effect === 'deny' || (haveSameApprovers(one, other) && !isLaxer(one, other)));
