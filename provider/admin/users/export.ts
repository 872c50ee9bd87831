import { stringify } from 'csv-stringify/sync';

import { users, type UserFields } from '../../../adapters/postgres/users.ts';
import type { Json } from '../../input/json.ts';
import { cellOf } from '../../input/spreadsheet-cells.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { editableFieldsOf } from '../../registry/users/saving.ts';

const PAGE = 500;
/** The claims that get a column of their own. The others share one, as JSON. */
const CLAIM_COLUMNS = ['name', 'given_name', 'family_name', 'birthdate', 'locale'];
const HEADER = [
  ...['username', 'id', 'email', 'phone_number', ...CLAIM_COLUMNS],
  ...['groups', 'permissions', 'admin', 'disabled', 'identifiers', 'claims'],
];

/** An import takes a bare U+FFFD for a sign of the wrong encoding. */
const jsonOf = (value: unknown): string => JSON.stringify(value).replaceAll('\uFFFD', '\\ufffd');

const objectCell = (value: Json): string => (Object.keys(value).length > 0 ? jsonOf(value) : '');

const listCell = (items: string[]): string =>
  items.some((item) => /[,;|=[\uFFFD]/.test(item)) ? jsonOf(items) : items.join(', ');

const fitsCell = (value: unknown): value is string =>
  typeof value === 'string' && value !== '' && value === value.trim() && !/[\p{Cc}\uFFFD]/u.test(value);

function rowOf(user: UserFields): string[] {
  const others = Object.entries(user.claims).filter(
    ([name, value]) => !(CLAIM_COLUMNS.includes(name) && fitsCell(value)),
  );
  return [
    ...[user.username, user.id, user.email ?? '', user.phone_number ?? ''],
    ...CLAIM_COLUMNS.map((name) => user.claims[name]).map((value) => (fitsCell(value) ? value : '')),
    ...[listCell(user.groups), listCell(user.permissions), String(user.admin), String(user.disabled)],
    ...[objectCell(user.identifiers), objectCell(Object.fromEntries(others))],
  ].map(cellOf);
}

const lineOf = (user: UserFields): string => `${jsonOf(editableFieldsOf(user))}\n`;

const csvOf = (rows: string[][]): string => stringify(rows, { record_delimiter: 'windows' });

const FORMATS = {
  // Without the byte-order mark, Excel reads the file in the system's code page.
  csv: { head: `\uFEFF${csvOf([HEADER])}`, page: (page: UserFields[]) => csvOf(page.map(rowOf)) },
  jsonl: { head: '', page: (page: UserFields[]) => page.map(lineOf).join('') },
};

/** Every user, oldest first, in a form that an import reads back. No connection is held between pages. */
export async function exportUsers(
  { db }: Runtime,
  format: keyof typeof FORMATS,
): Promise<AsyncIterable<string>> {
  const { head, page } = FORMATS[format];
  // Before the answer begins, so that a store which is down gives a proper error.
  const first = await users.list(db, { limit: PAGE });
  return (async function* () {
    yield head + page(first.items);
    for (let cursor = first.next_cursor; cursor !== null;) {
      const next = await users.list(db, { limit: PAGE, cursor });
      yield page(next.items);
      cursor = next.next_cursor;
    }
  })();
}
