import test from 'ava';
import fc from 'fast-check';

import { basic, CIBA, newClientKey, send } from '../../../support/callers.js';
import { serverFor } from '../../../support/server.js';

// Long enough that every poll of a request but its first is early, however slow the machine.
const server = serverFor(test, { COUNTERSIGN_POLL_INTERVAL: 60 });

/** The short cut takes only the exact path, so a query sends the same call down the standard one. */
const PATHS = { quick: '/oauth/token', standard: '/oauth/token?standard' };
const OF_THE_MOMENT = ['date', 'x-request-id', 'x-fapi-interaction-id'];

const FORM = 'application/x-www-form-urlencoded';
const mostly = (usual, ...others) =>
  fc.oneof(
    { weight: 7, arbitrary: fc.constant(usual) },
    { weight: 1, arbitrary: fc.constantFrom(...others) },
  );

const CLIENTS = {
  plain: () => ({}),
  post: () => ({ token_endpoint_auth_method: 'client_secret_post' }),
  secretJwt: () => ({ token_endpoint_auth_method: 'client_secret_jwt' }),
  keyJwt: async () => ({ token_endpoint_auth_method: 'private_key_jwt', jwks: (await newClientKey()).jwks }),
  dpop: () => ({ dpop_bound_access_tokens: true }),
  hasty: () => ({ slow_down_limit: 1 }),
  noCiba: () => ({ grant_types: ['client_credentials'] }),
  disabled: () => ({ disabled: true }),
};

const CREDENTIALS = {
  basic: (client) => [basic(client), {}],
  post: ({ client_id, client_secret }) => [undefined, { client_id, client_secret }],
  both: (client) => [basic(client), { client_secret: client.client_secret }],
  basicAndId: (client) => [basic(client), { client_id: client.client_id }],
  basicAndOtherId: (client, other) => [basic(client), { client_id: other.client_id }],
  lowerCase: (client) => [basic(client).replace('Basic', 'basic'), {}],
  wrongSecret: (client) => [basic({ ...client, client_secret: `${client.client_secret}x` }), {}],
  noSecret: ({ client_id }) => [undefined, { client_id }],
  another: (_client, other) => [basic(other), {}],
  bearer: ({ client_secret }) => [`Bearer ${client_secret}`, {}],
  none: () => [undefined, {}],
};

const polls = fc.record({
  credentials: fc.oneof(fc.constantFrom('basic', 'post'), fc.constantFrom(...Object.keys(CREDENTIALS))),
  grant: mostly(CIBA, '', 'refresh_token', `${CIBA} `),
  id: mostly('ID', '', 'unknown', 'ID%20', 'ID%00', 'ID&auth_req_id=ID'),
  more: mostly('', '&', '&x=1', '&resource=https://a.example', '&client_id=', '&client_assertion=a', '&%'),
  type: mostly(FORM, `${FORM}; charset=UTF-8`, `${FORM}; charset=utf-16le`, 'text/plain', 'application/json'),
  headers: mostly(
    {},
    { dpop: 'a' },
    { origin: 'https://a.example' },
    { prefer: 'wait=0' },
    { accept: 'text/html' },
    { accept: 'text/*' },
    { accept: 'image/png' },
  ),
});

const scripts = fc.record({
  client: fc.oneof(fc.constantFrom('plain', 'post'), fc.constantFrom(...Object.keys(CLIENTS))),
  steps: fc.array(fc.oneof({ weight: 6, arbitrary: polls }, fc.constantFrom('approve', 'deny')), {
    minLength: 2,
    maxLength: 8,
    size: 'max',
  }),
});

/** Chance would rarely pair a client with the plainest poll, which is the one that the short cut might take. */
const PLAINEST = Object.keys(CLIENTS).map((client) => ({
  client,
  steps: Object.keys(CREDENTIALS).map((credentials) => ({
    credentials,
    grant: CIBA,
    id: 'ID',
    more: '',
    type: FORM,
  })),
}));

function comparable({ status, headers, body }) {
  const { trace_id, ...rest } = body;
  return {
    status,
    headers: Object.fromEntries([...headers].filter(([name]) => !OF_THE_MOMENT.includes(name))),
    body: status === 200 ? Object.keys(rest) : { ...rest, traced: trace_id === headers.get('x-request-id') },
  };
}

test('the short cut and the standard path answer alike, and the short cut says only pending or slow_down', async (t) => {
  const other = await server.newClient();
  const user = await server.newUser();
  const saidQuickly = new Set();

  async function play({ client: kind, steps }) {
    // It asks as a plain client, and is then changed.
    const client = await server.newClient();
    const twins = {
      quick: await server.open({ client, user }),
      standard: await server.open({ client, user }),
    };
    const changed = await server.admin('PATCH', `/clients/${client.client_id}`, await CLIENTS[kind]());
    t.is(changed.status, 200, changed.text);

    async function poll(path, { credentials, grant, id, more, type, headers }) {
      const [authorization, fields] = CREDENTIALS[credentials](client, other);
      const form = new URLSearchParams({ grant_type: grant, ...fields });
      const answer = await send(server.url(PATHS[path]), {
        method: 'POST',
        headers: { 'content-type': type, ...(authorization && { authorization }), ...headers },
        body: `${form}&auth_req_id=${id.replaceAll('ID', twins[path].auth_req_id)}${more}`,
      });
      // Only the standard path works out the caller's address.
      const line = server.log.findLast((text) => text.includes(answer.headers.get('x-request-id')));
      if (line && !('ip' in JSON.parse(line))) saidQuickly.add(`${path} ${answer.body.error}`);
      return comparable(answer);
    }

    for (const step of steps) {
      if (typeof step === 'string') await Promise.all(Object.values(twins).map(({ decide }) => decide(step)));
      else
        t.deepEqual(await poll('quick', step), await poll('standard', step), JSON.stringify({ kind, step }));
    }
  }

  const seed = Number(process.env.TEST_SEED ?? 1);
  for (const script of [
    ...PLAINEST,
    ...fc.sample(scripts, { seed, numRuns: Number(process.env.TEST_RUNS ?? 40) }),
  ])
    await play(script);
  t.deepEqual([...saidQuickly].sort(), ['quick authorization_pending', 'quick slow_down']);
});
