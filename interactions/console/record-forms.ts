import { isDeepStrictEqual } from 'node:util';

import { parseExactJson } from '../../provider/input/exact-json.ts';
import { isObject, type Json } from '../../provider/input/json.ts';
import { invalidField } from '../../provider/refusal.ts';
import { html, type Markup } from '../pages/markup.ts';

// A record as a form, and back. No rule lives here: what comes out goes to the same code as an API call.

export interface Field {
  name: string;
  label: string;
  /** A list of choices, or else how the text is read. */
  kind: 'text' | 'list' | 'number' | 'check' | 'json' | 'scopes' | readonly string[];
  help?: string;
  /** It cannot be changed later. */
  fixed?: true;
}

const READ_ONLY = [
  'id',
  'client_id',
  'created_at',
  'updated_at',
  'has_user_code',
  'disabled',
  'previous_secret_expires_at',
];

interface ApiScope {
  name: string;
  description?: string;
  restricted?: boolean;
}

function asText({ kind }: Field, value: unknown): string {
  if (value === undefined || value === null) return '';
  if (kind === 'json') return JSON.stringify(value, null, 2);
  if (kind === 'scopes')
    return (value as ApiScope[])
      .map(({ name, description = '', restricted }) =>
        `${restricted ? '[restricted] ' : ''}${name} ${description}`.trim(),
      )
      .join('\n');
  return ([value].flat() as (string | number)[]).join(', ');
}

function scopeIn(line: string): ApiScope {
  const [, restricted, name = '', description] =
    /^(\[restricted\]\s*)?(\S*)(?:\s+(.+))?$/i.exec(line.trim()) ?? [];
  return { name, description, restricted: restricted !== undefined };
}

function fromText({ kind, name }: Field, text: string): unknown {
  if (kind === 'check') return text !== '';
  if (text.trim() === '') return null;
  if (kind === 'json') return parseExactJson(text, name);
  if (kind === 'scopes')
    return text
      .split('\n')
      .filter((line) => line.trim() !== '')
      .map(scopeIn);
  if (kind === 'list')
    return text
      .split(',')
      .map((item) => item.trim())
      .filter(Boolean);
  return kind === 'number' && /^\d+$/.test(text.trim()) ? Number(text) : text.trim();
}

function control(field: Field, value: unknown): Markup {
  const { name, label, kind, help } = field;
  const id = `field-${name}`;
  if (kind === 'check')
    return html`<label class="check"
      ><input type="checkbox" name="${name}" ${value === true && 'checked'} /> ${label}</label
    >`;

  const text = asText(field, value);
  let input = html`<input
    id="${id}"
    name="${name}"
    value="${text}"
    autocomplete="off"
    autocapitalize="none"
    aria-describedby="${id}-help"
  />`;
  if (typeof kind !== 'string') {
    input = html`<select id="${id}" name="${name}" aria-describedby="${id}-help">
      ${kind.map((choice) => html`<option value="${choice}" ${choice === text && 'selected'}>${choice}</option>`)}
    </select>`;
  } else if (kind === 'json' || kind === 'scopes') {
    const rows = Math.min(16, text.split('\n').length + 2);
    // prettier-ignore
    input = html`<textarea id="${id}" name="${name}" rows="${rows}" spellcheck="false" aria-describedby="${id}-help">${text}</textarea>`;
  }
  return html`<label for="${id}">${label}</label>${input}<small id="${id}-help">${help}</small>`;
}

const OTHERS: Field = {
  name: 'others',
  label: 'Other fields, as JSON',
  kind: 'json',
  help: 'Any field of the admin API.',
};

const othersIn = (fields: Field[], record: Json): Json =>
  Object.fromEntries(
    Object.entries(record).filter(
      ([name, value]) =>
        value !== undefined && !READ_ONLY.includes(name) && !fields.some((field) => field.name === name),
    ),
  );

export function recordFields(fields: Field[], record?: Json): Markup {
  return html`${fields.filter(({ fixed }) => !(record && fixed)).map((field) => control(field, record?.[field.name]))}
    <details>
      <summary>More</summary>
      ${control(OTHERS, record && othersIn(fields, record))}
    </details>`;
}

/** The body for a new record or, given the record that the form showed, a PATCH of only what was edited. */
export function bodyFrom(fields: Field[], form: Json, record?: Json): Json {
  const typed = (name: string): string =>
    typeof form[name] === 'string' ? form[name].replaceAll('\r\n', '\n') : '';
  const untouched = (field: Field): boolean =>
    field.kind === 'check'
      ? (typed(field.name) !== '') === (record?.[field.name] === true)
      : typed(field.name) === asText(field, record?.[field.name]);

  const others = fromText(OTHERS, typed(OTHERS.name)) ?? {};
  if (!isObject(others)) throw invalidField('others', 'must be a JSON object');
  const edited = fields.filter((field) => !(record && field.fixed) && !untouched(field));
  return {
    ...differences(othersIn(fields, record ?? {}), others),
    ...Object.fromEntries(edited.map((field) => [field.name, fromText(field, typed(field.name))])),
  };
}

function differences(before: Json, after: Json): Json {
  const changed = Object.keys({ ...before, ...after }).filter(
    (name) => !isDeepStrictEqual(before[name], after[name]),
  );
  return Object.fromEntries(changed.map((name) => [name, after[name] ?? null]));
}

/** A user's objects are merged, so a member that was deleted in the form has to be named, as null. */
export function asMergePatch(changes: Json, record: Json): Json {
  const patchOf = (before: unknown, after: unknown): unknown =>
    isObject(before) && isObject(after) ? asMergePatch(differences(before, after), before) : after;
  return Object.fromEntries(
    Object.entries(changes).map(([name, value]) => [name, patchOf(record[name], value)]),
  );
}
