import test from 'ava';
import { decodeJwt } from 'jose';

import { outcome, unique } from '../../support/callers.js';
import { authorization, REDIRECT_URI, walk } from '../../support/code-flow.js';
import { enrolled } from '../../support/person.js';
import { serverFor } from '../../support/server.js';

const server = serverFor(test);

const REFUSED = [400, 'invalid_authorization_details'];

/** Two APIs, of which the second lies under the first and has an audience of its own, with an entry for each. */
async function twoApis(fields) {
  const a = await server.newResource(fields);
  const b = await server.newResource({
    identifier: `${a.identifier}/b`,
    audience: `urn:${unique()}:b`,
    ...fields,
  });
  const { type } = await server.newDetailType();
  const at = (...locations) => ({ type, locations });
  const [forA, forB, forAll] = [at(a.identifier), at(`${b.identifier}/1`), { type }];
  const parties = await server.parties({ redirect_uris: [REDIRECT_URI] });
  const asking = (details = [forA, forB, forAll], scope = 'openid offline_access') => ({
    scope,
    resource: [a.identifier, b.identifier],
    authorization_details: JSON.stringify(details),
  });

  /** The entries of a token, which are the same wherever they are given. */
  async function held(t, { status, text, body }) {
    t.is(status, 200, text);
    const { access_token, authorization_details } = body;
    t.deepEqual(
      (await server.introspect(parties.client, access_token)).authorization_details,
      authorization_details,
    );
    if (access_token.includes('.'))
      t.deepEqual(decodeJwt(access_token).authorization_details, authorization_details);
    return authorization_details;
  }
  async function approved(...what) {
    const request = await server.open(parties, asking(...what));
    await request.approve();
    return request;
  }
  return { ...parties, a, b, at, forA, forB, forAll, asking, held, approved };
}

for (const access_token_format of ['jwt', 'opaque']) {
  test(`${access_token_format}: a token holds its own API's entries and those for all, also after a refresh`, async (t) => {
    const { client, a, b, forA, forB, forAll, held, approved } = await twoApis({ access_token_format });
    const first = await (await approved()).poll({ resource: a.identifier });
    t.deepEqual(await held(t, first), [forA, forAll]);
    const second = await server.refresh(client, first.body.refresh_token, { resource: b.identifier });
    t.deepEqual(await held(t, second), [forB, forAll]);
    t.deepEqual(await held(t, await server.refresh(client, second.body.refresh_token)), [forA, forAll]);
  });
}

test("a code gives a token with its own API's entries", async (t) => {
  const { client, user, a, b, forA, forB, forAll, asking, held } = await twoApis();
  const { url, redeem } = authorization(server, client, {
    ...asking(),
    resource: a.identifier,
    prompt: 'consent',
  });
  const { code } = await walk(
    await enrolled(server, user),
    `${url}&resource=${encodeURIComponent(b.identifier)}`,
  );
  const foreign = { resource: b.identifier, authorization_details: JSON.stringify([forA]) };
  t.deepEqual(outcome(await redeem(code, foreign)), REFUSED);
  const first = await redeem(code, { resource: b.identifier });
  t.deepEqual(await held(t, first), [forB, forAll]);
  const second = await server.refresh(client, first.body.refresh_token, { resource: a.identifier });
  t.deepEqual(await held(t, second), [forA, forAll]);
});

test("asking for another API's entry is refused, and uses nothing up", async (t) => {
  const { client, a, b, forA, forB, held, approved } = await twoApis();
  const request = await approved();
  const picking = ({ identifier }, ...details) => ({
    resource: identifier,
    authorization_details: JSON.stringify(details),
  });
  t.deepEqual(outcome(await request.poll(picking(a, forA, forB))), REFUSED);
  const { refresh_token } = (await request.poll(picking(a, forA))).body;
  t.deepEqual(outcome(await server.refresh(client, refresh_token, picking(a, forB))), REFUSED);
  t.deepEqual(await held(t, await server.refresh(client, refresh_token, picking(b, forB))), [forB]);
});

test('a location belongs to its longest match at a path boundary, and one that names no API stays', async (t) => {
  const { a, b, at, held, approved } = await twoApis();
  const unasked = await server.newResource({ identifier: `https://${unique()}.example/` });
  const kept = [
    at(`${b.identifier}x`),
    at(`${a.identifier}/other`),
    at(b.identifier, a.identifier),
    at('https://unknown.example'),
    at(`${b.audience}x`),
  ];
  const left = [
    at(b.identifier),
    at(`${b.identifier}?id=1`),
    at(b.audience),
    at(`${b.audience}/1`),
    at(b.identifier, 'https://unknown.example'),
    at(`${unasked.identifier}orders`),
  ];
  t.deepEqual(
    await held(t, await (await approved([...left, ...kept])).poll({ resource: a.identifier })),
    kept,
  );
  t.is(await held(t, await (await approved(left)).poll({ resource: a.identifier })), undefined);
});

test("disabling or deleting an API does not move its entries into another's token", async (t) => {
  const { a, b, at, forA, forB, held, approved } = await twoApis();
  const [one, other] = [
    await approved([forA, forB, at(b.audience)]),
    await approved([forA, forB, at(b.audience)]),
  ];
  await server.admin('PATCH', `/resources/${b.id}`, { disabled: true });
  t.deepEqual(await held(t, await one.poll({ resource: a.identifier })), [forA]);
  await server.admin('DELETE', `/resources/${b.id}`);
  t.deepEqual(await held(t, await other.poll({ resource: a.identifier })), [forA]);
});

test("a single-use token is used with its own API's entries", async (t) => {
  const { a, forA, forB, forAll, approved } = await twoApis({ single_use: true });
  const { access_token: token } = (
    await (await approved(undefined, 'openid')).poll({ resource: a.identifier })
  ).body;
  const { key } = await server.newKey({ scopes: ['approvals'] });
  const use = (authorizationDetails) =>
    server.json(key, 'POST', '/v1/capabilities/use', { token, audience: a.identifier, authorizationDetails });
  t.is((await use([forA, forB, forAll])).body.code, 'mismatch');
  t.is((await use([forA, forAll])).status, 200);
});
