import { canonicalHashOf } from '../../input/canonical-hash.ts';
import { Refusal } from '../../refusal.ts';

/** Compares canonical forms (RFC 8785). It names the parts that differ, and never says what was approved. */
export function mismatchIn(parts: Record<string, [approved: unknown, stated: unknown]>): Refusal | undefined {
  const faults = Object.entries(parts)
    .filter(([, [approved, stated]]) => !canonicalHashOf([approved]).equals(canonicalHashOf([stated])))
    .map(([field]) => ({ field, message: 'does not match what was approved' }));
  return faults.length > 0 ? new Refusal('mismatch', faults) : undefined;
}
