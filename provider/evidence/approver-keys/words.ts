import type { PinnedKey } from './format.ts';

/** How a key came, to follow its name. */
export function originInWords(
  key: Pick<PinnedKey, 'origin' | 'issued_by' | 'added_with' | 'confirmed_in'>,
): string {
  const { origin, issued_by, added_with, confirmed_in } = key;
  if (origin === 'unknown') return 'of unknown origin';
  if (origin === 'existing_passkey')
    return `added with ${added_with === null ? 'an existing passkey' : `the existing passkey ${added_with}`}`;
  const link = origin === 'first_link' ? 'made with their first link' : 'made with a recovery link';
  return `${link} from ${String(issued_by)}${confirmed_in === null ? '' : `, and confirmed in request ${confirmed_in}`}`;
}
