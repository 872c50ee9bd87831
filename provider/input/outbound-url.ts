import { invalidField } from '../refusal.ts';
import type { Services } from '../services.ts';

/** Refuses, when it is registered, a URL that we would never call. Its address is judged at each call. */
export function requireReachableScheme(
  { outbound }: Services,
  field: string,
  url: string | null | undefined,
): void {
  if (url && !outbound.acceptsScheme(url)) {
    throw invalidField(field, 'must be https, unless its host is in COUNTERSIGN_OUTBOUND_ALLOW');
  }
}
