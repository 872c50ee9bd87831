import test from 'ava';
import { decodeJwt } from 'jose';

import { outcome } from '../../../support/callers.js';
import { signInParties } from '../../../support/code-flow.js';
import { serverFor } from '../../../support/server.js';

// The tests are serial, since some of them change what the scope means.
const server = serverFor(test);

const GROUPS = { scope: 'openid groups' };
const claimsFor = async ({ access_token }) => (await server.userinfo(access_token)).body;
const member = (client, user) =>
  signInParties(server, { preset: 'web', ...client }, { groups: ['ops'], ...user });

async function defined(t, collection, record) {
  const path = `/${collection}/${(await server.admin('POST', `/${collection}`, record)).body.id}`;
  t.teardown(() => server.admin('DELETE', path));
  return path;
}

test.serial("the scope groups gives the user's present groups, in a browser and by CIBA", async (t) => {
  const parties = await member({}, { claims: { groups: ['stored'] } });
  const { tokens, claims } = await parties.run(GROUPS);
  t.deepEqual([claims.groups, (await claimsFor(tokens)).groups], [['ops'], ['ops']]);
  await server.admin('PATCH', `/users/${parties.user.id}`, { groups: [] });
  t.deepEqual((await claimsFor(tokens)).groups, []);
  t.deepEqual(decodeJwt((await server.tokens(parties, GROUPS)).id_token).groups, []);
  t.false('groups' in (await claimsFor((await parties.run({ scope: 'openid profile email' })).tokens)));
});

test.serial(
  'a client that may not have groups signs in without them, and is refused them by CIBA',
  async (t) => {
    const { run, client, user } = await member({ scope: 'openid email' });
    const { tokens } = await run({ ...GROUPS, claims: '{"userinfo":{"groups":null}}' });
    t.deepEqual([tokens.scope, await claimsFor(tokens)], ['openid', { sub: user.id }]);
    t.deepEqual(outcome(await server.ask(client, { ...GROUPS, login_hint: user.id })), [
      400,
      'invalid_scope',
    ]);
  },
);

test.serial(
  "an admin's scope that lists the claim gives a stored claim, or else the user's groups",
  async (t) => {
    await defined(t, 'scopes', { name: 'groups', claims: ['groups'] });
    t.deepEqual((await (await member()).run(GROUPS)).claims.groups, ['ops']);
    t.deepEqual(
      (await (await member({}, { claims: { groups: 'stored' } })).run(GROUPS)).claims.groups,
      'stored',
    );
  },
);

test.serial(
  "an admin's scope of that name keeps its meaning, and its tokens gain nothing when it goes",
  async (t) => {
    const path = await defined(t, 'scopes', { name: 'groups', claims: ['teams'] });
    const { run, user } = await member({}, { claims: { teams: 'red' } });
    const { tokens } = await run(GROUPS);
    t.deepEqual(await claimsFor(tokens), { sub: user.id, teams: 'red' });

    await server.admin('PATCH', path, { disabled: true });
    t.is((await run(GROUPS)).tokens.scope, 'openid');
    await server.admin('DELETE', path);
    t.deepEqual(await claimsFor(tokens), { sub: user.id });
    t.like(await run(GROUPS), { steps: ['consent'], claims: { groups: ['ops'] } });
  },
);

test.serial("so does an API's scope of that name", async (t) => {
  const identifier = 'https://directory.example.com';
  await defined(t, 'resources', { identifier, scopes: [{ name: 'groups' }] });
  const { tokens, claims } = await (await member()).run(GROUPS);
  t.like(decodeJwt(tokens.access_token), { aud: identifier, scope: 'groups' });
  t.false('groups' in claims);
});

test.serial(
  "a stored claim comes only through an admin's scope, and the real groups only through groups",
  async (t) => {
    await defined(t, 'scopes', { name: 'roles', claims: ['groups'] });
    const byName = { claims: '{"id_token":{"groups":null}}' };
    const given = async (parties, fields) => (await parties.run(fields)).claims.groups;
    const stored = { claims: { groups: 'stored' } };

    t.deepEqual(await given(await member({ scope: 'openid groups' }, stored), byName), ['ops']);
    for (const fields of [byName, { scope: 'openid roles groups' }])
      t.is(await given(await member({}, stored), fields), 'stored');
    t.is(await given(await member(), { scope: 'openid roles' }), undefined);
  },
);
