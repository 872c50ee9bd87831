import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';

// The table "What each change ends", read from the docs, so that the two cannot drift apart.

/** The words that the model can act on in each column. */
const COLUMNS = {
  'Pending request': ['Denied', 'Vote dropped', 'Raised', 'Kept'],
  'Unused approval': ['Ended', 'Kept'],
  'Live token': ['Ended', 'Stopped', 'Kept'],
};

export const [PENDING, UNUSED, LIVE] = Object.keys(COLUMNS);

const page = readFileSync(new URL('../../../docs/withdrawal.md', import.meta.url), 'utf8');
const [lines] = /^## What each change ends$[^|]*((?:^\|.*\n)+)/m.exec(page).slice(1);
const [head, , ...rows] = lines
  .trim()
  .split('\n')
  .map((line) => line.split(/\s*\|\s*/).slice(1, -1));

assert.deepEqual(head, ['Change', PENDING, UNUSED, LIVE]);

/** `{row, column, word}` for each cell that is not empty. */
export const CELLS = rows
  .flatMap(([row, ...words]) => words.map((word, at) => ({ row, column: head[at + 1], word })))
  .filter(({ word }) => word);

export const ROWS = rows.map(([row]) => row);

export function wordAt(row, column) {
  const word = CELLS.find((cell) => cell.row === row && cell.column === column)?.word;
  assert.ok(
    COLUMNS[column].includes(word),
    `docs/withdrawal.md has ${word ?? 'nothing'} for "${row}" under "${column}", and needs one of: ${COLUMNS[column].join(', ')}.`,
  );
  return word;
}
