// What a person approves must look like what it is. These rules take ordinary text in any script, and refuse
// what could hide, reorder or overprint it.

const anyOf = (...scripts: string[]): string => `[${scripts.map((name) => `\\p{scx=${name}}`).join('')}]`;

const JOINING = anyOf(
  ...[
    'Arabic',
    'Syriac',
    'Nko',
    'Adlam',
    'Mongolian',
    'Devanagari',
    'Bengali',
    'Gurmukhi',
    'Gujarati',
    'Oriya',
  ],
  ...['Tamil', 'Telugu', 'Kannada', 'Malayalam', 'Sinhala', 'Myanmar', 'Khmer', 'Tibetan'],
);
const UNSPACED = anyOf('Thai', 'Lao', 'Khmer', 'Myanmar', 'Tibetan');
const RIGHT_TO_LEFT = new RegExp(
  `[\\p{L}&&${anyOf('Arabic', 'Hebrew', 'Syriac', 'Thaana', 'Nko', 'Adlam')}]`,
  'v',
);

/** Invisible characters in the places where spelling calls for them. */
const SPELLING = new RegExp(
  [
    // The flags of England, Scotland and Wales, written with tag characters.
    '\\p{RGI_Emoji_Tag_Sequence}',
    // The choice between an emoji and its text form; keycaps; joined emoji.
    '(?<=\\p{Extended_Pictographic})[\\uFE0E\\uFE0F]',
    '(?<=[#*0-9])\\uFE0F(?=\\u20E3)',
    '(?<=[\\p{Extended_Pictographic}\\p{Emoji_Modifier}]\\uFE0F?)\\u200D(?=\\p{Extended_Pictographic})',
    // Variant forms in names written in Han or Mongolian.
    `(?<=[\\p{L}&&${anyOf('Han', 'Mongolian')}])[\\p{Variation_Selector}\\u180E]`,
    // Joiners, as in Persian and the scripts of India; word breaks in scripts without spaces.
    `(?<=[[\\p{L}\\p{M}]&&${JOINING}])[\\u200C\\u200D]`,
    `(?<=${UNSPACED})\\u200B`,
  ].join('|'),
  'gv',
);

/** Number and date formatters put these into right-to-left text. Anywhere else they only reorder it. */
const DIRECTION_MARKS = /[\u200E\u200F\u061C]/g;

const HIDDEN =
  /[\p{Cc}\p{Cs}\p{Co}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}\p{Noncharacter_Code_Point}\u2800\uFFF9-\uFFFC]/u;

/** Why the text could mislead its reader, as the end of a sentence. Undefined for ordinary text. */
export function disguiseIn(text: string): string | undefined {
  if (text.includes('\uFFFD')) return 'is not valid UTF-8';

  let visible = text.replace(SPELLING, '');
  if (RIGHT_TO_LEFT.test(text)) visible = visible.replace(DIRECTION_MARKS, '');

  const hidden = HIDDEN.exec(visible)?.[0].codePointAt(0);
  if (hidden !== undefined) {
    const name = hidden.toString(16).toUpperCase().padStart(4, '0');
    return `must not contain the control or invisible character U+${name}`;
  }
  if (visible.trim() === '') return 'must not be blank';
  if (/\s{9}/.test(visible)) return 'must not contain more than 8 spaces in a row';
  if (/\p{M}{7}/u.test(visible)) return 'must not stack more than 6 combining marks';
  return undefined;
}
