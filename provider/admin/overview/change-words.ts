import { isObject, type Json } from '../../input/json.ts';
import { fieldsIn } from '../../registry/records/field.ts';
import type { RecordKind } from '../../registry/records/record-kind.ts';

export interface FieldLine {
  label: string;
  words: string;
}

function inWords(value: unknown): string {
  if (value === null || value === undefined) return 'nothing';
  if (typeof value === 'boolean') return value ? 'on' : 'off';
  if (Array.isArray(value)) return value.map(inWords).join(', ') || 'none';
  if (!isObject(value)) return typeof value === 'string' ? value : JSON.stringify(value);
  if (typeof value.left_out === 'number') return `and ${value.left_out} more`;
  if (typeof value.name === 'string') return value.restricted ? `${value.name} (restricted)` : value.name;
  return JSON.stringify(value);
}

function changeInWords(change: unknown): string {
  if (!isObject(change) || 'changed' in change) return 'changed; the values are not kept';
  if ('from' in change) return `from ${inWords(change.from)} to ${inWords(change.to)}`;
  return (['added', 'removed'] as const)
    .filter((how) => [change[how]].flat().length > 0)
    .map((how) => `${how} ${inWords(change[how])}`)
    .join('; ');
}

function labelOf({ schema }: RecordKind, name: string): string {
  const label = fieldsIn(schema.shape).find((field) => field.name === name)?.label;
  return label ?? name.replaceAll('_', ' ').replace(/^./, (first) => first.toUpperCase());
}

/** What an `updated` event changed. An older one says only which fields were sent. */
export function changeLines(kind: RecordKind, { changes, fields }: Json): FieldLine[] {
  const older = Array.isArray(fields) ? fields.map((name) => [String(name), undefined] as const) : [];
  return (isObject(changes) ? Object.entries(changes) : older).map(([name, change]) => ({
    label: labelOf(kind, name),
    words: changeInWords(change),
  }));
}

/** The guards of a record that was made or deleted, without those that were off or empty. */
export function guardLines(kind: RecordKind, { guards }: Json): FieldLine[] {
  return Object.entries(isObject(guards) ? guards : {})
    .filter(([name, value]) => value !== false && [value].flat().length > 0 && name !== kind.catalog?.key)
    .map(([name, value]) => ({ label: labelOf(kind, name), words: inWords(value) }));
}
