const LARGEST = 2 ** 40;

/** Tried on every setting that does not take just any text. */
const SAMPLES = [
  ...[
    'true',
    'false',
    'on',
    'off',
    'yes',
    'no',
    'none',
    'debug',
    'info',
    'warn',
    'error',
    'silent',
    'INFO',
    'se',
  ],
  ...[
    'postgres://db/name',
    'postgresql://db/name',
    'redis://cache',
    'rediss://cache',
    'smtp://mail',
    'smtps://mail',
  ],
  ...[
    'https://id.example.com/path/',
    'http://localhost:3000',
    '10.0.0.0/8,192.0.2.1',
    'Countersign <id@example.com>',
  ],
  Buffer.alloc(32, 'key').toString('base64'),
  'a'.repeat(32),
  true,
  false,
];

/** The last number that is taken, on the way from one that is to one that is not. */
function edge(takes, inside, outside) {
  if (Math.abs(outside - inside) <= 1) return inside;
  const middle = Math.trunc((inside + outside) / 2);
  return takes(middle) ? edge(takes, middle, outside) : edge(takes, inside, middle);
}

function* claimsOf(schema) {
  const takes = (value) => schema.safeParse(value).success;
  const { data: byDefault } = schema.safeParse(undefined);
  yield byDefault === undefined ? 'is unset by default' : `defaults to ${JSON.stringify(byDefault)}`;
  if (takes('any text / at all')) yield 'takes string';
  else for (const sample of SAMPLES.filter(takes)) yield `takes ${JSON.stringify(sample)}`;

  if (typeof byDefault !== 'number') return;
  const takesDigits = (number) => takes(number) && schema.safeParse(String(number)).data === number;
  if (takesDigits(byDefault)) yield 'takes integer';
  yield `needs minimum ${edge(takesDigits, byDefault, -1)}`;
  yield `needs maximum ${edge(takesDigits, byDefault, LARGEST)}`;
}

export async function* settingFacts({ checkout }) {
  const { settingsSchema } = await checkout.load('app/settings/schema.ts');
  if (settingsSchema.safeParse({}).success) yield ['setting', 'every one', 'may be left out'];
  for (const [name, schema] of Object.entries(settingsSchema.shape))
    for (const claim of claimsOf(schema)) yield ['setting', name, claim];
}
