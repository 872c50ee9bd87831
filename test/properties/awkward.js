import fc from 'fast-check';

// Values that break careless code. None is a URL with a host, so none can make a server call anybody.

const WORDS = [
  ...['', ' ', '\n', '\0', '\uD800', '\u202E', '\uFEFF', '\u2028', 'İ', 'ﷺ', '😀', 'a\u0301'],
  ...['%', '%00', '%ff', '{', '[', '"', "'", '\\', '?', ':id', '*', '.', '..', '/', ',', '<b>', '$1'],
  ...['__proto__', 'constructor', 'toString', 'toJSON', 'length', 'null', 'undefined', 'true'],
  ...['0', '-1', '1.5', '1e999', '2147483648', '9'.repeat(18), '9'.repeat(400)],
  ...['0000-01-01T00:00:00Z', '9999-12-31T23:59:59-23:59', '2030-02-30T00:00:00Z'],
  ...['a.b.c', 'e30.e30.', 'https://', 'https://[', 'urn:a', 'javascript:a', 'a@b', '+1', 'sub:a:b'],
  ...['{}', '[]', '[null]', '[{}]', '{"toString":1}', '{"a":1,"a":2}', '['.repeat(2000), 'a'.repeat(5000)],
];

const NUMBERS = [0, 1, -1, 0.5, 2 ** 31, 2 ** 53 - 1, -(2 ** 53 - 1), 1e300, 5e-324];

export const word = fc.constantFrom(...WORDS);

export const text = fc.oneof(
  { arbitrary: word, weight: 3 },
  fc.string({ unit: 'binary' }),
  fc.string(),
  fc.stringMatching(/^[a-z]{1,8}$/),
);

export const json = fc.oneof(
  { arbitrary: text, weight: 3 },
  fc.constantFrom(...NUMBERS),
  fc.constantFrom(null, true, false, [], {}, [[]], [null], { length: 2 ** 32 }),
  // These have no form as a string or a number.
  fc.constantFrom({ toString: 1 }, [{ toString: 1 }]),
  fc.array(text, { maxLength: 3 }),
  fc.dictionary(text, text, { maxKeys: 3 }),
  fc.jsonValue({ maxDepth: 3 }),
);

/** One or two of the names, each with a value. */
export const someOf = (names, value) =>
  fc.dictionary(fc.constantFrom(...names), value, { minKeys: 1, maxKeys: 2 });

const isNested = (value) => typeof value === 'object' && value !== null;

const pathsIn = (value) => [
  [],
  ...Object.entries(isNested(value) ? value : {}).flatMap(([name, member]) =>
    pathsIn(member).map((path) => [name, ...path]),
  ),
];

function replacedAt(value, [name, ...deeper], replacement) {
  if (name === undefined) return replacement;
  const member = replacedAt(value[name], deeper, replacement);
  return Array.isArray(value) ? value.with(Number(name), member) : { ...value, [name]: member };
}

/** A valid value with one part, at any depth, replaced or left out. */
export const spoiled = (valid) =>
  fc
    .tuple(fc.constantFrom(...pathsIn(valid)), fc.option(json, { nil: undefined, freq: 10 }))
    .map(([path, replacement]) => replacedAt(valid, path, replacement) ?? null);

/** One of the valid texts, with up to three stretches of it replaced, removed or doubled. Not for a server's URLs. */
export const damaged = (...valid) =>
  fc
    .tuple(
      fc.constantFrom(...valid),
      fc.array(fc.tuple(fc.nat(), fc.nat(6), fc.option(text)), { minLength: 1, maxLength: 3 }),
    )
    .map(([whole, edits]) =>
      edits.reduce((before, [place, length, insert]) => {
        const at = place % (before.length + 1);
        const stretch = before.slice(at, at + length);
        return before.slice(0, at) + (insert ?? stretch + stretch) + before.slice(at + length);
      }, whole),
    );

/** What makes a pattern backtrack: a start that fits, a long run of one short stretch, and an end that does not. */
export const stretched = (length, ...valid) =>
  fc
    .tuple(
      fc.constantFrom(...valid),
      fc.nat(),
      fc.oneof(fc.integer({ min: 1, max: 4 }), fc.constantFrom(...' \r\n"\\,;:.-=*<@0a')),
      fc.constantFrom('', '!', '\\', '\u2028!', '\0'),
    )
    .map(([whole, place, run, end]) => {
      const at = place % whole.length;
      return (
        whole.slice(0, at).padEnd(length, typeof run === 'string' ? run : whole.slice(at, at + run)) + end
      );
    });

/** Values that mostly fit a JSON Schema, and so get past it. `strings` are those that mean something to the server. */
export function fitting(schema, strings) {
  const within = (inner = {}) => fitting(inner, strings);
  const choices = schema.anyOf ?? schema.oneOf;
  if (choices)
    return fc.oneof(
      ...choices.map((one) => ({ arbitrary: within(one), weight: one.type === 'null' ? 1 : 5 })),
    );
  if (schema.enum ?? 'const' in schema) return fc.constantFrom(...(schema.enum ?? [schema.const]));
  switch (schema.type) {
    case 'null':
      return fc.constant(null);
    case 'boolean':
      return fc.boolean();
    case 'integer':
    case 'number':
      return fc.constantFrom(schema.minimum ?? -1, schema.maximum ?? 2 ** 53 - 1, 60);
    case 'string':
      return fc.oneof(text, fc.constantFrom(...strings));
    case 'array':
      return fc.array(within(schema.items), { maxLength: 3 });
    case 'object': {
      const members = Object.entries(schema.properties ?? {});
      if (members.length === 0)
        return fc.dictionary(text, within(schema.additionalProperties), { maxKeys: 2 });
      return fc
        .array(fc.oneof(...members.map(([name, member]) => fc.tuple(fc.constant(name), within(member)))), {
          minLength: 1,
          maxLength: 3,
        })
        .map(Object.fromEntries);
    }
    default:
      return json;
  }
}
