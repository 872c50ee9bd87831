import assert from 'node:assert/strict';

import test from 'ava';
import fc from 'fast-check';

import { evaluateCondition } from '../../provider/registry/catalog/conditions/condition.ts';
import { forAll } from './runs.js';

const outcomeOf = (source, params) =>
  evaluateCondition(source, { action: 'pay', resource: null, params, risk_level: null, asker: {} });

function written(units, scale) {
  const digits = String(units < 0n ? -units : units).padStart(scale + 1, '0');
  return `${units < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

const units = fc.bigInt({ min: -(10n ** 30n), max: 10n ** 30n });
const scale = fc.integer({ min: 1, max: 25 });

test('an amount and a limit compare as whole numbers of their smallest unit do', (t) =>
  forAll(
    t,
    { runs: 200 },
    fc.tuple(units, fc.bigInt({ min: -1n, max: 1n }), scale),
    ([limit, gap, places]) => {
      const params = { amount: written((limit + gap) * 100n, places + 2) };
      for (const [sign, expected] of Object.entries({ '<': gap < 0n, '==': gap === 0n, '>': gap > 0n }))
        assert.equal(outcomeOf(`params.amount ${sign} ${written(limit, places)}`, params), expected);
    },
  ));

test('sums and products lose no digit', (t) =>
  forAll(t, { runs: 200 }, fc.tuple(units, units, scale), ([a, b, places]) => {
    const params = {
      a: written(a, places),
      b: written(b, places),
      sum: written(a + b, places),
      product: written(a * b, 2 * places),
    };
    const source = 'params.a + params.b == params.sum && params.a * params.b - params.product == 0';
    assert.equal(outcomeOf(source, params), true);
  }));

test('only a string is ever equal or unequal to a string', (t) =>
  forAll(t, { runs: 300 }, fc.jsonValue(), (env) => {
    for (const source of ['params.env == "prod"', 'params.env != "1"', 'params.env in ["prod"]'])
      assert.equal(typeof outcomeOf(source, { env }), typeof env === 'string' ? 'boolean' : 'object');
  }));
