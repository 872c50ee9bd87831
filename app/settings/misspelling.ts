import { closest, distance } from 'fastest-levenshtein';

import { SETTING_NAMES } from './schema.ts';

const stem = (name: string): string => name.replace(/^COUNTERSIGN_/, '');

/** The setting that a name is, or was evidently meant to be. */
export function settingMeantBy(name: string): string | undefined {
  const written = stem(name);
  const stems = SETTING_NAMES.map(stem);
  const nearest = closest(written, stems);
  const meant =
    distance(written, nearest) <= nearest.length / 3
      ? nearest
      : stems.find((known) => written.startsWith(known) || known.startsWith(`${written}_`));
  return SETTING_NAMES.find((known) => stem(known) === meant);
}
