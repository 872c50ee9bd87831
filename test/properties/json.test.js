import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';

import test from 'ava';
import { Command } from 'commander';
import fc from 'fast-check';

import { addBodyFlags } from '../../app/cli/body-flags.ts';
import { NotJson, strictJsonOf } from '../../app/cli/commented-json.ts';
import { mismatchIn } from '../../provider/approvals/capabilities/binding.ts';
import { canonicalHashOf } from '../../provider/input/canonical-hash.ts';
import { parseExactJson } from '../../provider/input/exact-json.ts';
import { Refusal } from '../../provider/refusal.ts';
import { USERS } from '../../provider/registry/users/user.ts';
import { damaged, spoiled, text } from './awkward.js';
import { forAll } from './runs.js';

const name = fc
  .oneof(text, fc.constantFrom('1', '10', '9', 'a', 'B', '\uFB33', '\u{1F600}'))
  .filter((one) => one.length < 50 && one.isWellFormed() && !one.includes('\0') && one !== '__proto__');
const number = fc.oneof(fc.integer(), fc.double({ min: -1e15, max: 1e15, noNaN: true })).map((n) => n + 0);

/** Whatever the exact parser has to take. */
const { value, object } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(null, true, false),
    number,
    name,
    tie('array'),
    tie('object'),
  ),
  array: fc.array(tie('value'), { maxLength: 4 }),
  object: fc.dictionary(name, tie('value'), { maxKeys: 4, noNullPrototype: true }),
}));

/** One of the many ways to write a value. `next` gives the numbers that choose it. */
function written(what, next, { gaps = ['', ' ', '\r\n\t'], trailing = [''] } = {}) {
  const choose = (choices) => choices[next() % choices.length];
  const escaped = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const list = (open, items, close) =>
    open + items.join(',') + (items.length ? choose(trailing) : '') + choose(gaps) + close;
  function bare(one) {
    if (typeof one === 'string') return choose([JSON.stringify(one), `"${one.replace(/[^]/g, escaped)}"`]);
    if (typeof one === 'number')
      return choose([
        String(one),
        one.toExponential().toUpperCase(),
        Number.isInteger(one) ? `${one}.00` : one,
      ]);
    if (Array.isArray(one)) return list('[', one.map(spaced), ']');
    if (typeof one !== 'object' || one === null) return String(one);
    const members = Object.entries(one).map(([key, member]) => [next(), `${spaced(key)}:${spaced(member)}`]);
    return list(
      '{',
      members.sort(([a], [b]) => a - b).map(([, member]) => member),
      '}',
    );
  }
  const spaced = (one) => choose(gaps) + bare(one) + choose(gaps);
  return spaced(what);
}

const choices = fc.array(fc.nat(999), { minLength: 7, maxLength: 23 });
const cycling = (numbers) => {
  let at = 0;
  return () => numbers[at++ % numbers.length];
};

/** RFC 8785 3.2, to compare the library with. */
function canonical(one) {
  if (Array.isArray(one)) return `[${one.map(canonical)}]`;
  if (typeof one !== 'object' || one === null) return JSON.stringify(one);
  const members = Object.keys(one).sort();
  return `{${members.map((key) => `${JSON.stringify(key)}:${canonical(one[key])}`)}}`;
}

const exact = (json) => parseExactJson(json, 'body');
const refused = (json, message) => assert.throws(() => exact(json), { name: 'Refusal', message });

test('however a value is written, it is read back exactly and has the hash of its canonical form', (t) =>
  forAll(t, { runs: 500 }, fc.tuple(value, choices), ([one, numbers]) => {
    const read = exact(written([one], cycling(numbers)));
    assert.deepEqual(read, [one]);
    assert.deepEqual(canonicalHashOf(read), hash('sha256', canonical([one]), 'buffer'));
  }));

test('what is stated matches what was approved only if they are the same value', (t) => {
  const pairs = object.chain((approved) => fc.tuple(fc.constant(approved), spoiled(approved)));
  const examples = [
    [{ a: 1 }, { a: '1' }],
    [{ a: null }, {}],
    [{ a: [1, 2] }, { a: [2, 1] }],
    [{ a: 'é' }, { a: 'e\u0301' }],
  ];
  return forAll(t, { runs: 500, examples }, pairs, ([approved, changed]) => {
    const json = JSON.stringify(changed);
    fc.pre(!/\\ud[89a-f]/.test(json));
    const stated = JSON.parse(json);
    assert.equal(
      mismatchIn({ params: [approved, stated] }) === undefined,
      isDeepStrictEqual(approved, stated),
    );
  });
});

test('a member with two values is refused, however its name is written', (t) => {
  const examples = [
    ['a', [], {}, [0]],
    ['a', { 0: 1 }, [1], [0]],
    ['a', { b: [] }, { b: {} }, [0]],
    ['a', { toString: 1 }, {}, [0]],
  ];
  return forAll(
    t,
    { runs: 500, examples },
    fc.tuple(name, value, value, choices),
    ([key, first, second, numbers]) => {
      const next = cycling(numbers);
      const json = `[{${[first, second].map((one) => `${written(key, next)}:${written(one, next)}`)}}]`;
      if (isDeepStrictEqual(first, second)) assert.deepEqual(exact(json), [{ [key]: first }]);
      else refused(json, /two values/);
    },
  );
});

test('a number is refused unless it comes back with the value that was written', (t) => {
  const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`), { size: 'medium' });
  const exponent = fc.oneof(
    fc.constant(0),
    fc.integer({ min: -30, max: 30 }),
    fc.integer({ min: -400, max: 400 }),
  );
  const parts = fc.tuple(
    fc.constantFrom('', '-'),
    fc.oneof(digits(3), digits(20)),
    fc.oneof(digits(3), digits(20)),
    exponent,
  );
  const scaled = (decimal) => {
    const [, whole, fraction = '', power = 0] = /^(-?\d+)(?:\.(\d+))?(?:e(.+))?$/.exec(decimal);
    return BigInt(whole + fraction) * 10n ** BigInt(500 + Number(power) - fraction.length);
  };
  const examples = [
    ['', '9007199254740993', '0', 0],
    ['', '0', '10000000000000001', 0],
    ['', '1', '0', -400],
    ['', '0', '0', 400],
  ];
  return forAll(t, { runs: 2000, examples }, parts, ([sign, whole, fraction, power]) => {
    const json = `${sign}${BigInt(whole)}.${fraction}e${power}`;
    const read = Number(json);
    if (Math.abs(read) < 2 ** 53 && scaled(String(read)) === scaled(json)) assert.equal(exact(json), read);
    else refused(json, /too large or too precise/);
  });
});

test('JSON may be nested 16 deep, and no deeper even where a later member hides it', (t) => {
  const depth = fc.oneof(fc.integer({ min: 1, max: 20 }), fc.constant(25_000));
  const brackets = fc.constantFrom(['[', ']'], ['{"a":', '}']);
  const examples = [16, 17].map((levels) => [levels, ['[', ']']]);
  return forAll(t, { runs: 30, examples }, fc.tuple(depth, brackets), ([levels, [open, close]]) => {
    const json = `${open.repeat(levels)}1${close.repeat(levels)}`;
    if (levels <= 16) return assert.deepEqual(exact(json), JSON.parse(json));
    refused(json, /more than 16 deep/);
    refused(`{"a":${json},"a":1}`, /more than 16 deep|two values/);
  });
});

test('damaged JSON is refused with a message that can be stored, or read as JSON.parse reads it', (t) => {
  const texts = value.chain((one) => damaged(JSON.stringify(one)));
  return forAll(t, { runs: 1000 }, texts, (json) => {
    try {
      const read = exact(json);
      // JSON.parse is no judge of escaped names, as the next test shows.
      if (!json.includes('\\')) assert.deepEqual(read, JSON.parse(json));
    } catch (error) {
      if (!(error instanceof Refusal && error.message.isWellFormed())) throw error;
    }
  });
});

test("a name with an escape is not taken for one in somebody's earlier JSON", (t) => {
  const read = [String.raw`{"to":1,"bel\\u":2}`, String.raw`{"to":1,"bel\u00f8p":2}`].map((json) => [
    JSON.parse(json),
    exact(json),
  ]);
  t.deepEqual(
    read.map(([, value]) => Object.keys(value)[1]),
    ['bel\\u', 'beløp'],
  );
});

test('comments and trailing commas change neither the value nor the line of anything', (t) => {
  const style = { gaps: ['', ' ', '\n', '/* "a": [\n*/', '// }, "\n', '/**/'], trailing: ['', ','] };
  return forAll(t, { runs: 500 }, fc.tuple(value, choices), ([one, numbers]) => {
    const commented = written(one, cycling(numbers), style);
    const strict = strictJsonOf(commented);
    assert.deepEqual(exact(strict), one);
    assert.deepEqual(...[strict, commented].map((json) => json.split('\n').map(({ length }) => length)));
  });
});

test('damaged commented JSON is refused at a line that it has, or becomes JSON', (t) =>
  forAll(
    t,
    { runs: 1000 },
    damaged('{\n // a\n "a": [1, "b\\n", /* c */ {"d": null,},],\n}'),
    (commented) => {
      try {
        const strict = strictJsonOf(commented);
        if (strict.trim() !== '') JSON.parse(strict);
      } catch (error) {
        if (!(error instanceof NotJson)) throw error;
        assert(error.line >= 1 && error.line <= commented.split(/\r\n|[\r\n]/).length);
      }
    },
  ));

test('--set takes text or JSON, but no JSON that would change on its way', (t) => {
  function bodyWith(pair) {
    const command = new Command();
    const body = addBodyFlags(command, USERS);
    command.parse(['--set', pair], { from: 'user' });
    return body();
  }
  t.deepEqual(['a=[1.5]', 'a=b c'].map(bodyWith), [{ a: [1.5] }, { a: 'b c' }]);
  t.throws(() => bodyWith('a={"b":0.12345678901234567890}'), {
    message: /^--set a: b is a number too large/,
  });
  t.throws(() => bodyWith('a={"b":1,"b":2}'), { message: /two values/ });
});
