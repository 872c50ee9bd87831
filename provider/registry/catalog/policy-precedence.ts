import type { Policy } from './policy.ts';

/** Smaller comes first, from left to right. */
function rank({
  priority,
  effect,
  action = '',
  resource_type,
  risk_level,
  condition,
  quorum = 1,
}: Policy): number[] {
  return [
    priority,
    Number(effect !== 'deny'),
    Number(action.includes('*')),
    -action.replaceAll('*', '').length,
    -[resource_type, risk_level, condition].filter((narrowing) => narrowing !== undefined).length,
    Number(effect === 'allow'),
    -quorum,
  ];
}

/** The order in which policies are tried. Those that rank the same stay in the order of their making. */
export function sortByPrecedence(policies: Policy[]): Policy[] {
  return policies.toSorted((a, b) => {
    const theirs = rank(b);
    return (
      rank(a)
        .map((value, at) => value - (theirs[at] ?? 0))
        .find((difference) => difference !== 0) ?? 0
    );
  });
}
