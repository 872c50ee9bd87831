import assert from 'node:assert/strict';

const LISTS = [
  ...['clients', 'users', 'api-keys', 'resources', 'scopes', 'detail-types', 'policies', 'hint-issuers'],
  ...['registration-tokens', 'groups', 'requests'],
];

/** All that the admin API lists, by path. */
export async function readRecords(server) {
  const records = {};
  async function read(path) {
    const { status, text, body } = await server.admin('GET', path);
    assert.equal(status, 200, text);
    if (body.items.length > 0) records[path] = body.items;
  }
  for (const name of LISTS) await read(`/${name}?limit=500`);
  await read('/signing-keys');
  for (const { id } of records['/users?limit=500']) await read(`/users/${id}/passkeys`);
  return records;
}
