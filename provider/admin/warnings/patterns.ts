import { matchesPattern } from '../../approvals/policies/matching.ts';

/** A policy's pattern, taken apart once, since each is compared with hundreds of others. */
export interface Pattern {
  text: string;
  /** What comes before its first `*`, and after its last. */
  head: string;
  tail: string;
}

export function patternOf(given: string): Pattern {
  const text = given.toLowerCase();
  const parts = text.split('*');
  return { text, head: parts[0] ?? '', tail: parts.at(-1) ?? '' };
}

/** Whether `wide` matches all that `narrow` does. Only a `*` matches a `*`, so `narrow` can be read as text. */
export const includes = (wide: Pattern, narrow: Pattern): boolean =>
  narrow.head.startsWith(wide.head) &&
  narrow.tail.endsWith(wide.tail) &&
  (wide.text === narrow.text || matchesPattern(wide.text, narrow.text));

function longerOf(a: string, b: string, fits: 'startsWith' | 'endsWith'): string | undefined {
  if (a[fits](b)) return a;
  return b[fits](a) ? b : undefined;
}

/** A pattern for texts that both match, if there are any. */
export function overlapOf(a: Pattern, b: Pattern): Pattern | undefined {
  const head = longerOf(a.head, b.head, 'startsWith');
  const tail = head === undefined ? undefined : longerOf(a.tail, b.tail, 'endsWith');
  if (tail === undefined) return undefined;
  if (includes(a, b)) return b;
  if (includes(b, a)) return a;
  if (!a.text.includes('*') || !b.text.includes('*')) return undefined;
  const middles = [a, b].flatMap(({ text }) => text.split('*').slice(1, -1));
  return patternOf([head, ...middles, tail].join('*'));
}
