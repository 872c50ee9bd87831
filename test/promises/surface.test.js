import { readFileSync } from 'node:fs';

import test from 'ava';

import { provision, ROOT } from '../support/stores.js';
import { checkoutAt } from './checkout.js';
import { isCorrection } from './corrections.js';
import { recordedReleases } from './releases.js';
import { brokenPromises } from './surface/compare.js';
import { kindOf, parseFacts } from './surface/fact-file.js';
import { inputClaims, outputClaims } from './surface/json-schema.js';
import { readSurface } from './surface/read.js';

const PROMISES = {
  route: 'every route is still served',
  operation: 'every API operation keeps its callers and its statuses',
  request: 'the APIs take all that they took',
  answer: 'the APIs answer with all that they gave',
  default: 'new records get the same defaults',
  discovery: 'discovery lists all that it listed',
  flow: 'flows and refusals keep their statuses and fields',
  jwt: 'tokens, receipts and checkpoints keep their claims',
  notification: 'pings and webhooks keep their headers and fields',
  ledger: 'the ledger keeps its events and fields',
  metric: 'metrics keep their names and labels',
  command: 'commands keep their arguments and flags, and send the same',
  setting: 'settings keep their names, defaults and ranges',
  export: 'the package keeps its entry points and exports',
  migration: 'no migration has been edited',
};

const teardowns = [];
let today;

test.before(async () => {
  const { settings, discard } = await provision('embedded');
  teardowns.push(discard);
  today = await readSurface({ teardown: (undo) => teardowns.push(undo) }, checkoutAt(ROOT), settings);
});

test.after.always(async () => {
  for (const undo of teardowns.reverse()) await undo();
});

test('every flow that reads the surface runs to its end', (t) => {
  t.deepEqual(today.failures, []);
});

for (const release of recordedReleases()) {
  const released = parseFacts(readFileSync(release.pathOf('surface.txt'), 'utf8'));
  for (const kind of new Set([...Object.keys(PROMISES), ...released.map(kindOf)])) {
    test(`since ${release.name}, ${PROMISES[kind] ?? kind}`, (t) => {
      const ofKind = released.filter((fact) => kindOf(fact) === kind);
      t.not(ofKind.length, 0);
      const broken = brokenPromises(ofKind, today.facts).filter((line) => !isCorrection(release.name, line));
      t.deepEqual(broken, []);
    });
  }
}

const object = (field, more) => ({ type: 'object', properties: { field }, ...more });
const text = (more) => object({ type: 'string', ...more });

function isBrokenBy(claimsOf, [before, after]) {
  const factsOf = (schema) => [...claimsOf('body', schema)].map((claim) => ['place', ...claim]);
  return brokenPromises(factsOf(before), factsOf(after)).length > 0;
}

test('a request may be loosened, but not narrowed', (t) => {
  const looseAndNarrow = [
    [text(), { ...text(), required: ['field'] }],
    [text(), { ...text(), additionalProperties: false }],
    [text(), { type: 'object' }],
    [text(), text({ maxLength: 9 })],
    [text({ maxLength: 10 }), text({ maxLength: 9 })],
    [text({ minLength: 9 }), text({ minLength: 10 })],
    [text(), text({ pattern: '^a' })],
    [text(), text({ enum: ['a'] })],
    [text({ enum: ['a', 'b'] }), text({ enum: ['a'] })],
    [object({ type: 'number', maximum: 2 }), object({ type: 'integer', maximum: 2 })],
    [object({ anyOf: [{ type: 'string' }, { type: 'array', maxItems: 2 }] }), text()],
    [object({ ...text(), required: ['field'] }), { type: 'object' }],
  ];
  for (const pair of looseAndNarrow) {
    t.true(isBrokenBy(inputClaims, pair), JSON.stringify(pair));
    t.false(isBrokenBy(inputClaims, pair.toReversed()), JSON.stringify(pair));
  }
});

test('an answer may promise more, but not less', (t) => {
  const moreAndLess = [
    [text(), { type: 'object' }],
    [{ ...text(), required: ['field'] }, text()],
    [text(), object({ type: ['string', 'null'] })],
    [text({ enum: ['a', 'b'] }), text({ enum: ['a'] })],
  ];
  for (const pair of moreAndLess) {
    t.true(isBrokenBy(outputClaims, pair), JSON.stringify(pair));
    t.false(isBrokenBy(outputClaims, pair.toReversed()), JSON.stringify(pair));
  }
});

test('a correction excuses only its own change, to its own fields, in its own release', (t) => {
  const line = (field, change) =>
    `request POST /admin/api/api-keys, body.${field}: now array needs ${change}`;
  t.true(isCorrection('f953589', line('scopes', 'minItems 1')));
  t.false(isCorrection('f953589', line('scopes', 'minItems 2')));
  t.false(isCorrection('f953589', line('acr_values', 'minItems 1')));
  t.false(isCorrection('0000000', line('scopes', 'minItems 1')));
});

test('wording is no part of the surface', (t) => {
  t.false(
    isBrokenBy(inputClaims, [text({ title: 'One', description: 'One.' }), text({ description: 'Two.' })]),
  );
});
