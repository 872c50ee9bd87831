import { hash, X509Certificate } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';

import test from 'ava';
import { decodeJwt } from 'jose';
import selfsigned from 'selfsigned';

import { CIBA, outcome, send } from '../../../support/callers.js';
import { newDpopKey } from '../../../support/dpop.js';
import { serverFor, storesFor } from '../../../support/server.js';
import { removeFolder, scratchFolder } from '../../../support/stores.js';
import { times, until } from '../../../support/until.js';

// Binding, introspection, revocation and rotation.

const certify = (commonName, options) =>
  selfsigned.generate(
    [
      { name: 'organizationName', value: 'Example' },
      { name: 'commonName', value: commonName },
    ],
    { keyType: 'ec', algorithm: 'sha256', ...options },
  );
const newAuthority = () =>
  certify('CA', {
    extensions: [
      { name: 'basicConstraints', cA: true },
      { name: 'keyUsage', keyCertSign: true },
    ],
  });
const issuedBy = (authority, name, more) =>
  certify(name, { ca: { key: authority.private, cert: authority.cert }, ...more });

const authority = await newAuthority();
const folder = await scratchFolder();
await writeFile(join(folder, 'ca.pem'), authority.cert);
test.after.always(() => removeFolder(folder));

const BEHIND_PROXY = {
  COUNTERSIGN_CLIENT_CERT_HEADER: 'X-Client-Cert',
  COUNTERSIGN_CLIENT_CA: join(folder, 'ca.pem'),
};
const server = serverFor(test, BEHIND_PROXY);

const LASTING = { scope: 'openid offline_access' };
const tokenUrl = () => server.url('/oauth/token');

async function approved(client, fields) {
  const parties = await server.parties(client);
  const request = await server.open(parties, fields);
  await request.approve();
  return { ...parties, request };
}

test('a DPoP token works only with a new proof by its key', async (t) => {
  const [key, thief] = [await newDpopKey(), await newDpopKey()];
  const { request, client } = await approved();
  const { access_token, token_type } = (await request.poll({}, await key.proof('POST', tokenUrl()))).body;
  t.is(token_type, 'DPoP');
  t.deepEqual((await server.introspect(client, access_token)).cnf, { jkt: key.jkt });

  const call = (headers) =>
    send(server.url('/userinfo'), { headers: { authorization: `DPoP ${access_token}`, ...headers } });
  const proof = await key.proof('GET', server.url('/userinfo'), access_token);
  t.deepEqual((await times(10, () => call(proof))).map(({ status }) => status).sort(), [
    200,
    ...Array(9).fill(401),
  ]);
  t.is((await call(await thief.proof('GET', server.url('/userinfo'), access_token))).status, 401);
  t.is((await server.userinfo(access_token)).status, 401);
});

test('a missing, misdirected or replayed proof gets invalid_dpop_proof, and leaves the approval usable', async (t) => {
  const key = await newDpopKey();
  const request = await server.open(await server.parties({ dpop_bound_access_tokens: true }));
  const seenWhilePending = await key.proof('POST', tokenUrl());
  const answers = await times(10, () => request.poll({}, seenWhilePending));
  t.deepEqual(answers.map(({ body }) => body.error).sort(), [
    'authorization_pending',
    ...Array(9).fill('invalid_dpop_proof'),
  ]);

  await request.approve();
  for (const headers of [
    {},
    seenWhilePending,
    await key.proof('POST', server.url('/elsewhere')),
    await key.proof('GET', tokenUrl()),
  ]) {
    t.deepEqual(outcome(await request.poll({}, headers)), [400, 'invalid_dpop_proof']);
  }
  t.is((await request.poll({}, await key.proof('POST', tokenUrl()))).status, 200);
});

test('dpop_jkt ties a request to one key, which its JWT then names', async (t) => {
  const [key, other] = [await newDpopKey(), await newDpopKey()];
  const { request } = await approved(
    {},
    { dpop_jkt: key.jkt, resource: (await server.newResource()).identifier },
  );
  for (const headers of [{}, await other.proof('POST', tokenUrl())])
    t.deepEqual(outcome(await request.poll({}, headers)), [400, 'invalid_dpop_proof']);
  t.deepEqual(
    decodeJwt((await request.poll({}, await key.proof('POST', tokenUrl()))).body.access_token).cnf,
    { jkt: key.jkt },
  );
});

const BY_CERTIFICATE = {
  token_endpoint_auth_method: 'tls_client_auth',
  tls_client_auth_subject_dn: 'CN=till,O=Example',
  tls_client_certificate_bound_access_tokens: true,
};
const passedOn = ({ cert }) => ({ 'x-client-cert': encodeURIComponent(cert) });
const askBy = (on, { client, user }, headers) =>
  on.form(
    '/bc-authorize',
    undefined,
    { client_id: client.client_id, scope: 'openid', login_hint: user.id },
    headers,
  );

test("a certificate in the proxy's header authenticates, in each usual form, and binds the token", async (t) => {
  const certificate = await issuedBy(authority, 'till');
  const { raw, fingerprint256 } = new X509Certificate(certificate.cert);
  const parties = await server.parties(BY_CERTIFICATE);
  const base64 = raw.toString('base64');
  for (const value of [
    base64,
    `:${base64}:`,
    certificate.cert.replace(/\s+/g, ' ').trim(),
    `Hash=ab;Cert="${encodeURIComponent(certificate.cert)}";Subject="CN=x"`,
  ]) {
    t.is((await askBy(server, parties, { 'x-client-cert': value })).status, 200, value);
  }

  const { auth_req_id } = (await askBy(server, parties, passedOn(certificate))).body;
  const [{ id }] = await server.pending(parties.user);
  await server.authenticator('POST', `/requests/${id}/decision`, {
    user: parties.user.id,
    decision: 'approve',
  });
  const call = (path, fields) =>
    server.form(path, undefined, { client_id: parties.client.client_id, ...fields }, passedOn(certificate));
  const { access_token } = (await call('/oauth/token', { grant_type: CIBA, auth_req_id })).body;
  const thumbprint = Buffer.from(fingerprint256.replaceAll(':', ''), 'hex').toString('base64url');
  t.deepEqual((await call('/oauth/introspect', { token: access_token })).body.cnf, {
    'x5t#S256': thumbprint,
  });

  const userinfo = async (headers) =>
    (
      await send(server.url('/userinfo'), {
        headers: { authorization: `Bearer ${access_token}`, ...headers },
      })
    ).status;
  t.deepEqual(
    [
      await userinfo(passedOn(certificate)),
      await userinfo(passedOn(await issuedBy(authority, 'till'))),
      await userinfo(),
    ],
    [200, 401, 401],
  );
});

test('a certificate in the header has to be current, for clients, from the authority, and for that name', async (t) => {
  const parties = await server.parties(BY_CERTIFICATE);
  const good = await issuedBy(authority, 'till');
  for (const headers of [
    {},
    { 'x-client-cert': 'garbage%' },
    { 'x-client-cert': `${passedOn(good)['x-client-cert']},${passedOn(good)['x-client-cert']}` },
    passedOn(await certify('till')),
    passedOn(await issuedBy(await newAuthority(), 'till')),
    passedOn(await issuedBy(authority, 'till 2')),
    passedOn(
      await issuedBy(authority, 'till', {
        notBeforeDate: new Date('2020-01-01'),
        notAfterDate: new Date('2021-01-01'),
      }),
    ),
    passedOn(await issuedBy(authority, 'till', { extensions: [{ name: 'extKeyUsage', serverAuth: true }] })),
  ]) {
    t.deepEqual(outcome(await askBy(server, parties, headers)), [401, 'invalid_client']);
  }
});

test.serial('the header counts for nothing from an address that is not a listed proxy', async (t) => {
  const own = await (
    await storesFor(t)
  ).start({ ...BEHIND_PROXY, COUNTERSIGN_CLIENT_CERT_PROXIES: '10.0.0.0/8' });
  const answer = await askBy(
    own,
    await own.parties(BY_CERTIFICATE),
    passedOn(await issuedBy(authority, 'till')),
  );
  t.deepEqual(outcome(answer), [401, 'invalid_client']);
});

for (const access_token_format of ['jwt', 'opaque']) {
  test(`a token of the format ${access_token_format} is introspected by its client and its API alone, until revoked`, async (t) => {
    const [api, stranger] = [await server.newClient({ grant_types: [] }), await server.newClient()];
    const { identifier } = await server.newResource({
      access_token_format,
      introspection_clients: [api.client_id],
    });
    await server.newResource({ introspection_clients: [stranger.client_id] });
    const { client, user, request } = await approved({}, { ...LASTING, resource: identifier });
    const { access_token, refresh_token } = (await request.poll()).body;

    for (const caller of [client, api])
      t.like(await server.introspect(caller, access_token), {
        active: true,
        aud: identifier,
        sub: user.id,
        client_id: client.client_id,
      });
    t.deepEqual(await server.introspect(stranger, access_token), { active: false });
    t.deepEqual(await server.introspect(api, refresh_token), { active: false });
    t.deepEqual(await server.introspect(api, `${access_token}x`), { active: false });
    t.is((await server.introspect(undefined, access_token)).error, 'invalid_client');

    t.is((await server.revoke(api, access_token)).status, 400);
    t.true((await server.introspect(api, access_token)).active);
    t.is((await server.revoke(client, access_token)).status, 200);
    t.deepEqual(await server.introspect(api, access_token), { active: false });
    t.is((await server.revoke(client, access_token)).status, 200);
    t.like(await server.events({ type: 'token.revoked', user_id: user.id }), [
      { actor: `client:${client.client_id}` },
    ]);
  });
}

test('revoking a refresh token ends its access tokens, and no other approval', async (t) => {
  const parties = await server.parties();
  const [revoked, kept] = [await server.tokens(parties, LASTING), await server.tokens(parties, LASTING)];
  await server.revoke(parties.client, revoked.refresh_token);
  t.deepEqual(
    [(await server.userinfo(revoked.access_token)).status, (await server.userinfo(kept.access_token)).status],
    [401, 200],
  );
  t.deepEqual(outcome(await server.refresh(parties.client, revoked.refresh_token)), [400, 'invalid_grant']);
});

test('a refresh token is replaced by one that ends no later, and its reuse revokes the whole line', async (t) => {
  const parties = await server.parties();
  const { client, user } = parties;
  const first = await server.tokens(parties, LASTING);
  const { exp, iat } = await server.introspect(client, first.refresh_token);
  await until(() => Date.now() / 1000 > iat + 3);
  const second = (await server.refresh(client, first.refresh_token)).body;
  t.true((await server.introspect(client, second.refresh_token)).exp <= exp + 1);
  t.false((await server.introspect(client, first.refresh_token)).active);

  t.deepEqual(outcome(await server.refresh(client, first.refresh_token)), [400, 'invalid_grant']);
  t.deepEqual(outcome(await server.refresh(client, second.refresh_token)), [400, 'invalid_grant']);
  t.is((await server.userinfo(second.access_token)).status, 401);
  t.regex((await server.events({ type: 'grant.revoked', user_id: user.id }))[0].detail.reason, /used twice/);
});

test('of ten refreshes at once, one gets tokens', async (t) => {
  const parties = await server.parties();
  for (let round = 0; round < 5; round++) {
    const { refresh_token } = await server.tokens(parties, LASTING);
    const answers = await times(10, () => server.refresh(parties.client, refresh_token));
    t.deepEqual(answers.map(({ status }) => status).sort(), [200, ...Array(9).fill(400)]);
  }
});

test('a client can be set to keep its refresh token', async (t) => {
  const parties = await server.parties({ rotate_refresh_tokens: false });
  const { refresh_token } = await server.tokens(parties, LASTING);
  for (let use = 0; use < 2; use++)
    t.like((await server.refresh(parties.client, refresh_token)).body, { refresh_token });
});

test('discovery offers the certificate methods only where they can work', async (t) => {
  const { body } = await send(server.url('/.well-known/openid-configuration'));
  t.true(body.tls_client_certificate_bound_access_tokens);
  t.true(body.token_endpoint_auth_methods_supported.includes('tls_client_auth'));
});

test('the hash of a JWT access token does not stand in for it, however the path is spelled', async (t) => {
  const { identifier: audience } = await server.newResource({ single_use: true });
  const parties = await server.parties();
  const { access_token } = await server.tokens(parties, { resource: audience });
  const accepted = async (token) => [
    (
      await server.json(
        (await server.newKey({ scopes: ['approvals'] })).key,
        'POST',
        '/v1/capabilities/verify',
        { token, audience },
      )
    ).body.valid === true,
    ...(await Promise.all(
      ['/oauth/introspect', '/oauth/introspect/', '/OAuth/Introspect'].map(
        async (path) => (await server.form(path, parties.client, { token })).body.active,
      ),
    )),
  ];
  t.deepEqual(await accepted(`jwt_${hash('sha256', access_token, 'base64url')}`), [
    false,
    false,
    false,
    false,
  ]);
  t.deepEqual(await accepted(access_token), [true, true, true, true]);
});
