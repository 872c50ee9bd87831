import { Decimal, MAX_DIGITS } from './decimal.ts';

// Lists and objects are wrapped, one level at a time as they are read. The library would tell their type from
// their `constructor` key, and remember every shape that a caller ever sent.

export class List {
  readonly items: readonly unknown[];

  constructor(items: readonly unknown[]) {
    this.items = items;
  }
}

export class Fields {
  readonly #json: Readonly<Record<string, unknown>>;

  constructor(json: object) {
    this.#json = json as Record<string, unknown>;
  }

  get(key: string): unknown {
    return Object.hasOwn(this.#json, key) ? this.#json[key] : undefined;
  }

  keys(): string[] {
    return Object.keys(this.#json);
  }
}

/** A `number` came in the request. A `Decimal` was written in the condition, or worked out by it. */
export type Value = null | boolean | string | number | Decimal | List | Fields;

/** Its message follows the part of the condition that failed, and holds nothing that the caller sent. */
export class Unknown extends Error {}

export function unknown(problem: string): never {
  throw new Unknown(problem);
}

export function toValue(json: unknown): Value {
  if (json === undefined) return unknown('is missing');
  if (typeof json === 'string' || typeof json === 'number' || typeof json === 'boolean') return json;
  if (json === null || json instanceof Decimal || json instanceof List || json instanceof Fields) return json;
  if (Array.isArray(json)) return new List(json);
  return typeof json === 'object' ? new Fields(json) : unknown('is not JSON');
}

export function typeOf(value: Value): string {
  if (value === null) return 'null';
  if (value instanceof Decimal) return 'a number';
  if (value instanceof List) return 'a list';
  return value instanceof Fields ? 'an object' : `a ${typeof value}`;
}

export const needs = (wanted: string, value: Value): never =>
  unknown(`needs ${wanted} but got ${typeOf(value)}`);

export const asBoolean = (value: Value): boolean =>
  typeof value === 'boolean' ? value : needs('true or false', value);
export const asString = (value: Value): string =>
  typeof value === 'string' ? value : needs('a string', value);
export const asList = (value: Value): List => (value instanceof List ? value : needs('a list', value));
export const asFields = (value: Value): Fields =>
  value instanceof Fields ? value : needs('an object', value);

export const exact = (result: Decimal | undefined): Decimal =>
  result ?? unknown(`needs a number of at most ${MAX_DIGITS} digits`);

export function asDecimal(value: Value): Decimal {
  if (value instanceof Decimal) return value;
  // The digits that were sent: JSON with a number that would print otherwise is refused when it is read.
  if (typeof value === 'number') return exact(Decimal.fromScientific(String(value)));
  if (typeof value !== 'string') return needs('a number', value);
  return (
    Decimal.fromPlain(value) ??
    unknown(`needs a number but got a string that is not a plain decimal of at most ${MAX_DIGITS} digits`)
  );
}
