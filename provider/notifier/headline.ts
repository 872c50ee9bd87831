import type { ShownClient } from '../../adapters/postgres/terms.ts';

/**
 * The title of a push and the subject of a mail. The mark comes first, since a screen cuts the end off. No name
 * gives an ordinary client the marked form, because the two forms end differently.
 */
export function headlineOf({ name, self_registered }: ShownClient): string {
  return self_registered
    ? `A self-registered app asks for your approval as "${name}"`
    : `${name} asks for your approval`;
}
