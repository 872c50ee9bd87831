import type { Budget } from './budget.ts';
import { equal, includes, order } from './comparison.ts';
import { Decimal } from './decimal.ts';
import {
  asDecimal,
  asFields,
  asList,
  asString,
  exact,
  List,
  needs,
  toValue,
  unknown,
  type Value,
} from './values.ts';

// Each takes one type and is unknown for the rest. Were `size` to count both letters and items, as in stock
// CEL, a caller could get under a limit on the one by sending the other.

export type Operation = (budget: Budget, first: Value, second: Value) => Value;

const COMPARED_CHARACTERS_PER_STEP = 500;

const count = (length: number): Decimal => exact(Decimal.of(BigInt(length)));
const whole = (value: Value): bigint => asDecimal(value).whole ?? unknown('needs a whole number');

export const keys: Operation = (budget, object) => {
  const names = asFields(object).keys();
  budget.spend(names.length);
  return new List(names);
};
export const hasKey: Operation = (_, object, key) => asFields(object).get(asString(key)) !== undefined;
export const member: Operation = (_, from, key) =>
  toValue(typeof key === 'string' ? asFields(from).get(key) : asList(from).items[Number(whole(key))]);
export const joined: Operation = (_, left, right) => asString(left) + asString(right);
export const negated: Operation = (_, value) => asDecimal(value).negated();
export const letterCount: Operation = (_, text) => count(Array.from(asString(text)).length);
export const itemCount: Operation = (_, list) =>
  list instanceof List ? count(list.items.length) : needs('a list, string(…) or keys(…)', list);

export const OPERATORS = {
  '==': (budget, left, right) => equal(left, right, budget),
  '!=': (budget, left, right) => !equal(left, right, budget),
  in: (budget, value, list) => includes(asList(list), value, budget),
  '<': (_, left, right) => order(left, right) < 0,
  '<=': (_, left, right) => order(left, right) <= 0,
  '>': (_, left, right) => order(left, right) > 0,
  '>=': (_, left, right) => order(left, right) >= 0,
  '+': (budget, left, right) => {
    if (!(left instanceof List)) return exact(asDecimal(left).plus(asDecimal(right)));
    budget.spend(left.items.length + asList(right).items.length);
    return new List(left.items.concat(asList(right).items));
  },
  '-': (_, left, right) => exact(asDecimal(left).plus(asDecimal(right).negated())),
  '*': (_, left, right) => exact(asDecimal(left).times(asDecimal(right))),
} satisfies Record<string, Operation>;

/** By name. A method takes what stands before its dot as its first argument. */
export const FUNCTIONS = new Map<string, Operation>([
  ['decimal', (_, value) => asDecimal(value)],
  ['double', (_, value) => asDecimal(value)],
  ['int', (_, value) => exact(Decimal.of(whole(value)))],
  ['string', (_, value) => asString(value)],
  ['keys', keys],
  ['startsWith', (_, text, part) => asString(text).startsWith(asString(part))],
  ['endsWith', (_, text, part) => asString(text).endsWith(asString(part))],
  [
    'contains',
    (budget, text, part) => {
      // At worst, a search compares all of the part at each place in the text.
      budget.spend(
        Math.floor((asString(text).length * asString(part).length) / COMPARED_CHARACTERS_PER_STEP),
      );
      return asString(text).includes(asString(part));
    },
  ],
  ['lowerAscii', (_, text) => asString(text).replace(/[A-Z]+/g, (letters) => letters.toLowerCase())],
  ['upperAscii', (_, text) => asString(text).replace(/[a-z]+/g, (letters) => letters.toUpperCase())],
  ['trim', (_, text) => asString(text).trim()],
]);
