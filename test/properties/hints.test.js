import assert from 'node:assert/strict';

import test from 'ava';
import fc from 'fast-check';

import { handleOf, handlesOf, phoneNumberOf, readingsOf } from '../../provider/registry/users/handles.ts';
import { damaged, text } from './awkward.js';
import { forAll } from './runs.js';

// A hint finds a user if one of its readings is one of their handles.

const letters = (alphabet) => fc.string({ unit: fc.constantFrom(...alphabet), minLength: 3, maxLength: 8 });
const name = fc.oneof(
  letters('abcdefghijklmnopqrstuvwxyz'),
  letters('aeinåäöéñ'),
  letters('αβγσο'),
  letters('абвгй'),
);
const digits = (count) => fc.stringMatching(new RegExp(`^[0-9]{${count}}$`));

/** The region, the country code, what is dialled before a number within the country, and the number. */
const phone = fc.oneof(
  digits(7).map((rest) => ['SE', '46', '0', `70${rest}`]),
  digits(4).map((rest) => ['US', '1', '', `202555${rest}`]),
  digits(6).map((rest) => ['GB', '44', '0', `7400${rest}`]),
);

const person = fc.record({ first: name, last: name, domain: name, ssn: digits(10), phone });

const userOf = ({ first, last, domain, ssn, phone: [, country, , number] }) => ({
  id: `id-${first}`,
  username: `${first} o'${last}-${domain}`,
  email: `${first}.${last}@${domain}.example`,
  phone_number: `+${country}${number}`,
  identifiers: { ssn },
});

const wide = (character) => String.fromCharCode(character.charCodeAt(0) + 0xfee0);

/** What keyboards and pasting do to text. */
const SLIPS = {
  capitals: (hint) => hint.toUpperCase(),
  decomposed: (hint) => hint.normalize('NFD'),
  wide: (hint) => hint.replace(/[!-~]/g, wide),
  padded: (hint) => ` \t${hint}\u00A0\r\n`,
  marked: (hint) => `\u202A${hint}\u202C\u200B`,
  dashes: (hint) => hint.replaceAll('-', '\u2011'),
  apostrophes: (hint) => hint.replaceAll("'", '\u2019'),
  spaces: (hint) => hint.replaceAll(' ', '\u00A0 '),
};
const slips = fc.shuffledSubarray(Object.keys(SLIPS), { maxLength: 3 });
const separator = fc.constantFrom('', ' ', '-', '.');

/** Each way in which the person can be named, with the field that it stands for. */
function hintsFor(one, between) {
  const { id, username, email } = userOf(one);
  const [, country, trunk, number] = one.phone;
  const grouped = (all) => all.replace(/(\d{3})(?=\d)/g, `$1${between}`);
  return [
    ['id', id],
    ['username', username],
    ...[email, `mailto:${email}`, `acct:${email}`, `${one.first} <${email}>`].map((hint) => ['email', hint]),
    ...[`+${country}`, `tel:+${country}`, `00${country}`, country].map((start) => [
      'phone_number',
      `${start}${between}${grouped(number)}`,
    ]),
    ['phone_number', trunk + grouped(number)],
    ['identifiers.ssn', `sub:ssn:${grouped(one.ssn)}`],
  ];
}

const fieldsFound = (hint, user, region) =>
  handlesOf(user, region)
    .filter(({ handle }) => readingsOf(hint, region).includes(handle))
    .map(({ field }) => field);

const typed = (hint, names) => names.reduce((before, slip) => SLIPS[slip](before), hint);

test('a user is found by each of their names, however it is typed', (t) =>
  forAll(t, { runs: 150 }, fc.tuple(person, separator, slips), ([one, between, names]) => {
    for (const [field, hint] of hintsFor(one, between))
      assert.deepEqual(fieldsFound(typed(hint, names), userOf(one), one.phone[0]), [field], hint);
  }));

test('a hint never finds a user whose names differ by a letter, an accent or a digit', (t) => {
  const change = fc.constantFrom(
    (all) => `${all}a`,
    (all) => `${all}\u0323`,
    (all) => all.slice(1),
  );
  return forAll(
    t,
    { runs: 150 },
    fc.tuple(person, separator, slips, change),
    ([one, between, names, changed]) => {
      const next = (all) => all.slice(0, -1) + ((Number(all.at(-1)) + 1) % 10);
      const other = userOf({
        ...one,
        first: changed(one.first),
        ssn: next(one.ssn),
        phone: one.phone.with(3, next(one.phone[3])),
      });
      for (const [, hint] of hintsFor(one, between))
        assert.deepEqual(fieldsFound(typed(hint, names), other, one.phone[0]), [], hint);
    },
  );
});

const anyHint = fc.oneof(
  text,
  damaged(
    'Ann Lee <ann@bücher.example>',
    'sub:ssn:19 800101-1234',
    'tel:+46 (0)70-123 45 67',
    '(202) 555-0123',
  ),
);
const region = fc.constantFrom(undefined, 'SE', 'US');

test('any text has a few readings, and finds a user who has it as their username', (t) =>
  forAll(t, { runs: 1000 }, fc.tuple(anyHint, region), ([hint, where]) => {
    assert(readingsOf(hint, where).length <= 4);
    assert(fieldsFound(hint, { id: 'id', username: hint, identifiers: {} }, where).includes('username'));
  }));

test('a phone number that was read from any text is in E.164 form, and is its own handle', (t) =>
  forAll(t, { runs: 1000 }, fc.tuple(anyHint, region), ([hint, where]) => {
    const number = phoneNumberOf(hint, where);
    if (number === undefined) return;
    assert.match(number, /^\+[1-9]\d{4,19}$/);
    assert.equal(handleOf(number), number);
  }));
