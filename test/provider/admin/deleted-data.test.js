import test from 'ava';

import { sha256 } from '../../../adapters/crypto/bearer-values.ts';
import { query } from '../../../adapters/postgres/database.ts';
import { agentOn } from '../../support/agents.js';
import { unique } from '../../support/callers.js';
import { pushServiceFor, startSmtp } from '../../support/channels.js';
import { authorization, REDIRECT_URI, walk } from '../../support/code-flow.js';
import { enrolled, textOf } from '../../support/person.js';
import { pingClient, receiverFor } from '../../support/receiver.js';
import { beneath, dump } from '../../support/runtime.js';
import { storesFor } from '../../support/server.js';
import { sightings } from '../../support/spellings.js';
import { until } from '../../support/until.js';

// What is in the tables after a deletion.

test.serial('a kept request holds no secret, and is swept when its time is up', async (t) => {
  const { settings, start } = await storesFor(t);
  let server = await start();
  const { url } = await receiverFor(t);
  const parties = await server.parties({ ...pingClient(url), number_matching: true });
  const { client_id } = parties.client;
  const [nonce, idempotencyKey] = [unique('nonce'), unique('repeat')];
  const asked = await server.open(parties, { client_notification_token: unique('notification'), nonce });
  await asked.approve({ number_matching_code: asked.number_matching_code });
  const agent = await agentOn(server);
  const { request } = (
    await agent.ask({ callback: { webhookUrl: url } }, { 'idempotency-key': idempotencyKey })
  ).body;
  await agent.vote(request, agent.members[0]);
  const { capabilityToken } = (await agent.exchange({ approvalRequestId: request.id })).body;

  const traces = {
    nonce,
    'auth_req_id hash': sha256(asked.auth_req_id),
    'idempotency hash': sha256(idempotencyKey),
    'capability hash': sha256(capabilityToken),
  };
  const secretsIn = async (db) => ({
    found: sightings(traces, { stores: await dump(db, {}) }).length,
    rows: (await query(db, `select from requests where ping_sealed is not null or code_mac <> ''`)).length,
  });
  await beneath(server, settings, async (db) => {
    t.deepEqual(await secretsIn(db), { found: 4, rows: 2 });
    // As an older version left an approval that it had ended: with no grant, and no reason.
    await query(db, 'delete from grants');
    await query(
      db,
      `insert into requests (id, auth_req_id_hash, api_key_id, state, scope, acr_values, terms, expires_at)
       select n, n, api_key_id, 'denied', scope, acr_values, terms, expires_at
       from requests, generate_series(1, 1000) as n where api_key_id is not null`,
    );
  });

  server = await start();
  for (const path of [`/clients/${client_id}`, `/api-keys/${agent.apiKey.id}`])
    await server.admin('DELETE', path);
  // A key with many requests is disabled first, so that its own calls do not wait for the deletion.
  t.is((await server.events({ type: 'api_key.updated' })).length, 1);
  await server.newClient({ client_id });
  const revocation = await server.admin('POST', '/revocations', { client: client_id, dry_run: true });
  t.deepEqual(revocation.body.request_ids, []);
  await beneath(server, settings, async (db) => {
    t.deepEqual(await secretsIn(db), { found: 0, rows: 0 });
    await query(
      db,
      `update requests set expires_at = now() - make_interval(days => case id when :id then 31 else 29 end)`,
      { id: asked.id },
    );
  });

  server = await start();
  await until(async () => (await server.admin('GET', `/requests/${asked.id}`)).status === 404);
  t.is((await server.admin('GET', `/requests/${request.id}/receipt`)).status, 200);
});

test.serial(
  'deleting a user erases what it said it would, and leaves nothing personal in any table',
  async (t) => {
    const smtp = await startSmtp();
    t.teardown(smtp.close);
    const { settings, start } = await storesFor(t);
    const server = await start({ COUNTERSIGN_SMTP_URL: smtp.url });
    const personal = {
      username: unique('name'),
      email: `${unique()}@example.com`,
      earlierEmail: `${unique()}@example.com`,
      phone: '2025550177',
      identifier: unique('badge'),
      claim: unique('claim'),
      message: unique('message'),
      detail: unique('iban'),
      passkeyName: unique('phone'),
    };
    const agent = await agentOn(server, { members: 0 });
    const user = await server.newUser({
      username: personal.username,
      email: personal.earlierEmail,
      phone_number: `+1${personal.phone}`,
      identifiers: { badge: personal.identifier },
      claims: { name: personal.claim },
      groups: [agent.group],
      admin: true,
    });
    const path = `/users/${user.id}`;
    const browser = await enrolled(server, user);
    const [passkey] = (await server.admin('GET', `${path}/passkeys`)).body.items;
    await browser.submit(`/account/passkeys/${passkey.id}/rename`, { name: personal.passkeyName });
    await server.admin('PATCH', path, { email: personal.email });
    smtp.refusals.set(personal.email, 550);
    await server.newLink(user, { send_mail: true });
    await until(
      async () => (await server.events({ user_id: user.id, type: 'notification.failed' })).length > 0,
    );
    await browser.post('/account/push', (await pushServiceFor(t)).subscription);

    const { type } = await server.newDetailType();
    const asking = {
      scope: 'openid profile email offline_access',
      login_hint: personal.email,
      binding_message: personal.message,
      resource: (await server.newResource()).identifier,
      authorization_details: JSON.stringify([{ type, iban: personal.detail }]),
    };
    const [client, deleted] = [await server.newClient(), await server.newClient()];
    for (const asker of [client, deleted]) {
      const request = await server.open({ client: asker, user }, asking);
      await browser.approve(request);
      t.is((await request.poll()).status, 200);
    }
    await server.admin('DELETE', `/clients/${deleted.client_id}`);
    await server.open({ client, user }, asking);
    const site = await server.newClient({
      grant_types: ['authorization_code'],
      redirect_uris: [REDIRECT_URI],
      subject_type: 'pairwise',
    });
    const signIn = authorization(server, site, { scope: 'openid profile', login_hint: personal.email });
    t.is((await signIn.redeem((await walk(browser, signIn.url)).code)).status, 200);
    t.is((await server.form('/oauth/par', site, signIn.parameters)).status, 201);
    const voted = await agent.open();
    await browser.approve(voted);
    await server.newKey({ scopes: ['approvals'], owner: user.id });

    const admin = await enrolled(server, await server.newUser({ admin: true }));
    const page = await admin.get(`/admin/users/at/${user.id}`);
    t.regex(
      textOf(page),
      /3 requests, 2 receipts, 1 passkey and 2 grants.* leaves 1 vote .* events of the ledger/,
    );
    t.true(page.text.includes(`href="/admin/evidence?user=${user.id}"`));
    const { body: said } = await server.admin('GET', `${path}/deletion`);
    t.like(said, {
      erased: { requests: 3, receipts: 2, passkeys: 1, grants: 2 },
      kept: { votes: 1 },
      export_url: `${server.issuer.replace(/\/$/, '')}/admin/api/evidence?user=${user.id}`,
    });
    t.true(said.kept.events > 10);

    t.is((await server.admin('DELETE', path)).status, 204);
    t.is((await server.admin('GET', `${path}/deletion`)).status, 404);
    t.is((await server.admin('GET', `/requests/${voted.id}/receipt`)).status, 200);
    const stored = await beneath(server, settings, (db) => dump(db, {}));
    t.deepEqual(sightings(personal, { stored }), []);
    const tablesWithId = stored
      .split('\n')
      .flatMap((line) => (line.includes(user.id) ? /^\S+/.exec(line) : []));
    // By id alone: a finished job of the queue for a day, counted repeats for 15 minutes, former groups for 30 days.
    t.deepEqual([...new Set(tablesWithId)].filter((table) => !table.startsWith('pgboss.')).sort(), [
      'public.audit_events',
      'public.decisions',
      'public.former_roles',
      'public.repeats',
    ]);
  },
);
