import test from 'ava';

import { serverFor } from '../support/server.js';

const server = serverFor(test);

test('a key that expired in the first century keeps its year, and does not work', async (t) => {
  for (const expires_at of ['0049-01-01T00:00:00.000Z', '0020-02-29T00:00:00.000Z']) {
    const { id, key } = await server.newKey({ scopes: ['admin'], expires_at });
    t.like(await server.admin('GET', `/api-keys/${id}`), { body: { expires_at } });
    t.is((await server.json(key, 'GET', '/admin/api/statistics')).status, 401);
  }
});

test('a time outside the years 1 to 9999 in UTC counts as the first or the last moment of those', async (t) => {
  const { id } = await server.newUser();
  t.like(await server.newKey({ expires_at: '0000-01-01T00:00:00Z' }), {
    expires_at: '0001-01-01T00:00:00.000Z',
  });
  t.like(await server.newKey({ expires_at: '9999-12-31T23:59:59-05:00' }), {
    expires_at: '9999-12-31T23:59:59.999Z',
  });
  t.is(
    (await server.admin('POST', '/revocations', { user: id, since: '0001-01-01T00:00:00+01:00' })).status,
    200,
  );
});
