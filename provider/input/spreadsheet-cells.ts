// An apostrophe marks a cell as plain text, as it does when typed into a spreadsheet. An export adds one where
// a spreadsheet would run or change the value, and an import takes away exactly those.

const STARTS_FORMULA = `[\\s"]*[=+\\-@＝＋－＠']`;
const FORMULA = new RegExp(`^${STARTS_FORMULA}`);
const NUMBER_OR_DATE = /^[\d.][\d .,:/-]*(e[+-]?\d+)?$/i;
// Where the list separator is a semicolon, a spreadsheet starts a new cell after each, quoted or not.
const INNER_FORMULA = new RegExp(`;(?=${STARTS_FORMULA})`, 'g');
const INNER_MARK = new RegExp(`;'(?=${STARTS_FORMULA})`, 'g');

const SPREADSHEET_ERROR = /^(#(N\/A|NAME\?|NULL!|NUM!|REF!|VALUE!|DIV\/0!|SPILL!|ERROR!|#+)|Err:\d{3})$/;
const PLACEHOLDER = /^(NULL|null|\\N|N\/A|n\/a|NaN)$/;

const needsMark = (text: string): boolean =>
  [FORMULA, NUMBER_OR_DATE, SPREADSHEET_ERROR, PLACEHOLDER].some((pattern) => pattern.test(text));

export function cellOf(text: string): string {
  return (needsMark(text) ? "'" : '') + text.replace(INNER_FORMULA, ";'");
}

/** `marked` says that the text is meant exactly as it stands. */
export function textIn(cell: string): { text: string; marked: boolean } {
  const [, quoted] = /^="([^"]*)"$/.exec(cell) ?? [];
  if (quoted !== undefined) return { text: quoted, marked: true };
  const text = cell.replace(INNER_MARK, ';');
  const marked = text.startsWith("'") && needsMark(text.slice(1));
  return { text: marked ? text.slice(1) : text, marked };
}

/** Why unmarked text may not be what its author wrote. `isKey` is for what names a user, where every digit counts. */
export function doubtAbout(text: string, isKey: boolean): string | undefined {
  const again = 'format the column as text and enter it again';
  if (SPREADSHEET_ERROR.test(text)) return "is a spreadsheet's error: mend the cell";
  if (PLACEHOLDER.test(text)) return 'may stand for no value: empty the cell';
  if (/^\d([.,]\d+)?E[+-]\d+$|^\d[.,]\d+E\d+$/i.test(text))
    return `is a number that a spreadsheet has rounded: ${again}`;
  if (!isKey) return undefined;
  if (/^[1-9]\d{14}0+$/.test(text)) return `may have been rounded to 15 digits by a spreadsheet: ${again}`;
  if (/^\d+[.,]00?$|^[1-9]\d{0,2}(,\d{3})+(\.0+)?$/.test(text))
    return `has been formatted as a number, which drops leading zeros: ${again}`;
  return undefined;
}
