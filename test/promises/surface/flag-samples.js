// Values that the server takes too, so that a flag may come to check its own value.

/** A flag that is given twice shows whether it collects. Commas and digits show whether it splits or converts. */
const given = (...values) => ({ values });
const oneOf = (...choices) => ({ choices });

const TEXT = given('007', '1,2');
const NUMBER = given('60', '90');
const PAIRS = given('one=007', 'two=a=b,c');
const URLS = given('https://example.com/1', 'https://example.com/2,https://example.com/3');
export const RISKS = ['low', 'medium', 'high', 'critical'];
const AUTH_METHODS = [
  'client_secret_basic',
  'client_secret_post',
  'client_secret_jwt',
  'private_key_jwt',
  'tls_client_auth',
  'self_signed_tls_client_auth',
];

const each = (flags, sample) => flags.map((flag) => [flag, sample]);

/** By flag, or by the command or its parent and the flag. */
const SAMPLES = new Map([
  ...each(['--lifetime', '--max-lifetime', '--max-clients', '--expires-in', '--priority'], NUMBER),
  ...each(['--limit', '--overlap', '--publish-seconds', '--timeout'], NUMBER),
  ...each(['--claim', '--param', 'users --identifier'], PAIRS),
  ...each(
    ['--ping-url', '--jwks-uri', '--webhook-url', '--default-resource'],
    given('https://example.com/1,2'),
  ),
  ...each(['--redirect-uris', '--resources'], URLS),
  ...each(['--file', '--params-file'], given('fields.json')),
  ...each(['test --risk', 'ask --risk'], oneOf(...RISKS)),
  ['--quorum', given('2', '3')],
  ['--set', given('one=[7]', 'two=007')],
  ['--column', given('email=-')],
  ['--key-file', given('master.key')],
  ['--encoding', given('windows-1252')],
  ['--email', given('alice@example.com')],
  ['--phone', given('+1 202 555 0123')],
  ['--expires-at', given('2100-01-31T12:00:00Z')],
  ['--resource', given('service:billing:eu')],
  ['--risk', given('low', 'medium,high,critical')],
  ['api-keys --scopes', given('admin', 'authenticator,approvals,metrics')],
  ['--mode', oneOf('poll', 'ping')],
  ['--auth-method', oneOf(...AUTH_METHODS)],
  ['--profile', oneOf('fapi-ciba')],
  ['resources --format', oneOf('jwt', 'opaque')],
  ['--effect', oneOf('require_approval', 'allow', 'deny')],
  ['--state', oneOf('pending', 'approved', 'denied', 'expired', 'cancelled', 'redeemed')],
]);

/** The files that the samples name. */
export const FILES = {
  'fields.json': '{ "from_file": [7] }',
  'master.key': `${Buffer.alloc(32).toString('base64')}\n`,
  'users.csv': 'username,email\nalice,alice@example.com\n',
};

/** `values` to give together, or `choices` to give one at a time. */
export function sampleOf(command, { long, argChoices }) {
  const keys = [`${command.name()} ${long}`, `${command.parent?.name()} ${long}`, long];
  return keys.map((key) => SAMPLES.get(key)).find(Boolean) ?? (argChoices ? oneOf(...argChoices) : TEXT);
}
