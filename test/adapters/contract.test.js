import test from 'ava';
import { errors } from 'oidc-provider';

import { sha256 } from '../../adapters/crypto/bearer-values.ts';
import { createAdapter } from '../../adapters/oidc/adapter.ts';
import { stageWrites } from '../../adapters/oidc/staged-writes.ts';
import { createOutbound } from '../../adapters/outbound/http.ts';
import { audit, selectEvents } from '../../adapters/postgres/audit-events.ts';
import { countUse, useOnce } from '../../adapters/postgres/counters.ts';
import { afterCommit, query, sendWithoutWaiting, transaction } from '../../adapters/postgres/database.ts';
import { deleteExpired } from '../../adapters/postgres/expired-rows.ts';
import { openQueue } from '../../adapters/queue/queue.ts';
import { apiKeyCollection } from '../../provider/admin/api-keys/collection.ts';
import { clientCollection } from '../../provider/admin/clients/collection.ts';
import { startSweeper } from '../../provider/admin/upkeep/sweeper.ts';
import { userCollection } from '../../provider/admin/users/collection.ts';
import { openRequest } from '../../provider/approvals/requests/life-cycle.ts';
import { termsOf } from '../../provider/approvals/terms/terms.ts';
import { requestVisibleTo } from '../../provider/approvals/voting/eligibility.ts';
import { decide } from '../../provider/approvals/voting/voting.ts';
import { requestModel } from '../../provider/protocols/ciba/request-model.ts';
import { libraryFor } from '../../provider/protocols/openid-provider.ts';
import { openCatalog } from '../../provider/registry/catalog/cache.ts';
import { ensureSigningKeys } from '../../provider/registry/keys/signing-keys.ts';
import { unique } from '../support/callers.js';
import { connect, dump, silent } from '../support/runtime.js';
import { MODES, provision } from '../support/stores.js';
import { times, until } from '../support/until.js';

// What the layers above rely on, held against each way to run.

const TOKEN_MODELS = [
  ...['AccessToken', 'AuthorizationCode', 'ClientCredentials', 'DeviceCode', 'InitialAccessToken'],
  ...['PreAuthorizedCode', 'PushedAuthorizationRequest', 'RefreshToken', 'RegistrationAccessToken'],
];
const BROWSER_MODELS = ['Session', 'Interaction'];
const RULES = {
  issuer: 'https://id.example.com',
  promptsPerMinute: 100,
  accessTokenLifetime: 60,
  refreshTokenLifetime: 60,
  sessionLifetime: 60,
  requestRetention: 3600,
};

const winners = (results) => results.filter(({ status }) => status === 'fulfilled').length;
const race = (attempt) => Promise.allSettled(Array.from({ length: 20 }, (_, index) => attempt(index)));

for (const mode of MODES) {
  let stores, runtime, library, provider, catalog, model;
  const jobs = [];
  const contract = (title, body) => test.serial(`${mode}: ${title}`, body);

  test.before(`open ${mode}`, async () => {
    stores = await provision(mode);
    const opened = await connect(stores.settings);
    const queue = await openQueue(opened.database, silent);
    runtime = {
      ...opened,
      rules: RULES,
      queue,
      outbound: createOutbound([]),
      log: silent,
      stopping: new AbortController().signal,
    };
    await ensureSigningKeys(runtime.db, runtime.sealer);
    runtime.catalog = await openCatalog(runtime.db, runtime.sealer, runtime.volatile);
    library = libraryFor(runtime, { confirmSignOut() {} });
    ({ provider, catalog } = await library());
    model = createAdapter(runtime, requestModel(runtime, catalog));
    queue.work(async ({ data, attempt }) => {
      jobs.push({ ...data, attempt });
      if (attempt <= (data.throws ?? 0)) throw new Error('a fault in the handler');
      return { retry: attempt <= (data.retries ?? 0), record: async () => {} };
    });
  });

  test.after.always(`close ${mode}`, async () => {
    await runtime?.queue.close();
    await runtime?.close();
    await stores?.discard();
  });

  async function newGrant(lifetime = 60) {
    const { id: clientId } = await clientCollection(runtime, library).create('test', {});
    const { id: accountId } = await userCollection(runtime).create('test', { username: unique() });
    const grantId = unique();
    await model('Grant').upsert(grantId, { clientId, accountId }, lifetime);
    return { clientId, accountId, grantId };
  }

  async function newRequest(lifetime = 60, moreTerms = {}) {
    const { clientId, accountId } = await newGrant();
    const view = model('BackchannelAuthenticationRequest');
    const authReqId = unique();
    const scope = 'openid email';
    const asked = termsOf(RULES, catalog, { id: clientId, name: 'Till' }, { scope });
    const unset = {
      binding_message: null,
      nonce: null,
      claims: null,
      code_mac: null,
      authenticators: null,
      dpop_jkt: null,
      context: {},
    };
    const terms = { ...asked, subject: accountId, ...moreTerms };
    await openRequest(runtime, {
      authReqId,
      lifetime,
      client_id: clientId,
      user_id: accountId,
      scope,
      terms,
      acr_values: [],
      ...unset,
    });
    const [{ id }] = await query(runtime.db, 'select id from requests where auth_req_id_hash = :hash', {
      hash: sha256(authReqId),
    });
    const request = await requestVisibleTo(runtime.db, accountId, id);
    const key = await apiKeyCollection(runtime).create('test', { name: 'App', scopes: ['authenticator'] });
    const cast = (decision) =>
      decide(runtime, request, {
        request_id: id,
        user_id: accountId,
        decision,
        actor: `api-key:${key.id}`,
        acr: 'gold',
        amr: ['pin'],
        evidence: null,
      });
    return { view, id, authReqId, clientId, accountId, cast };
  }

  contract('every model that the library has is given a store', (t) => {
    const names = Object.getOwnPropertyNames(Object.getPrototypeOf(provider)).filter(
      (name) => /^[A-Z]/.test(name) && name !== 'BaseToken' && provider[name].adapter,
    );
    const covered = [...TOKEN_MODELS, ...BROWSER_MODELS, 'Grant', 'Client', 'ReplayDetection'];
    t.deepEqual(names.sort(), [...covered, 'BackchannelAuthenticationRequest'].sort());
    t.throws(() => model('Novelty'), { message: /no store is assigned/ });
  });

  for (const name of [...TOKEN_MODELS, ...BROWSER_MODELS, 'Grant']) {
    contract(`${name} is saved, replaced, found and destroyed`, async (t) => {
      const id = unique();
      const payload = {
        ...(await newGrant()),
        jti: id,
        kind: name,
        extra: { text: `é'"\\ :id ? 😀`, list: [1, null] },
      };
      t.is(await model(name).find(id), undefined);
      await model(name).upsert(id, { ...payload, scope: 'first' }, 60);
      await model(name).upsert(id, payload, 60);
      t.deepEqual(await model(name).find(id), payload);
      await model(name).destroy(id);
      const again = model(name).destroy(id);
      await (name === 'Interaction' ? t.throwsAsync(again, { name: 'SessionNotFound' }) : again);
      t.is(await model(name).find(id), undefined);
    });

    contract(`${name} saved with no time left is not found`, async (t) => {
      const payload = await newGrant();
      for (const lifetime of [0, -5]) {
        const id = unique();
        await model(name).upsert(id, payload, 60);
        await model(name).upsert(id, payload, lifetime);
        t.is(await model(name).find(id), undefined);
      }
    });
  }

  contract('what has a lifetime ends by itself, and a token without one stays', async (t) => {
    const names = ['AccessToken', 'Session', 'Grant'];
    const id = unique();
    const payload = await newGrant();
    await model('InitialAccessToken').upsert(id, {}, undefined);
    for (const name of names) await model(name).upsert(id, payload, 1);
    for (const name of names) await until(async () => !(await model(name).find(id)));
    t.deepEqual(await model('InitialAccessToken').find(id), { jti: id });
  });

  for (const name of [
    'AuthorizationCode',
    'DeviceCode',
    'PreAuthorizedCode',
    'PushedAuthorizationRequest',
    'RefreshToken',
  ]) {
    contract(
      `of twenty who consume one ${name}, one succeeds, and saving it again does not revive it`,
      async (t) => {
        const id = unique();
        const payload = await newGrant();
        await model(name).upsert(id, payload, 60);
        const results = await race(() => model(name).consume(id));
        t.is(winners(results), 1);
        t.is(results.filter(({ reason }) => reason instanceof errors.InvalidGrant).length, 19);
        await model(name).upsert(id, payload, 60);
        t.truthy((await model(name).find(id)).consumed);
        await t.throwsAsync(model(name).consume(unique()), { instanceOf: errors.InvalidGrant });
      },
    );
  }

  contract('of twenty who record one jti, one succeeds', async (t) => {
    const id = unique();
    const results = await race(() => model('ReplayDetection').upsert(id, { iss: 'a' }, 60));
    t.is(winners(results), 1);
  });

  contract('a token of one model is not found as another', async (t) => {
    const id = unique();
    await model('AccessToken').upsert(id, await newGrant(), 60);
    t.is(await model('RefreshToken').find(id), undefined);
  });

  contract("revoking by grant takes that grant's tokens and no others", async (t) => {
    const [revoked, other] = [await newGrant(), await newGrant()];
    const tokens = model('AccessToken');
    await tokens.upsert(revoked.grantId, revoked, 60);
    await tokens.upsert(other.grantId, other, 60);
    await tokens.revokeByGrantId(revoked.grantId);
    t.is(await tokens.find(revoked.grantId), undefined);
    t.truthy(await tokens.find(other.grantId));
  });

  contract('a destroyed grant takes its tokens along, and can get no new ones', async (t) => {
    const grant = await newGrant();
    const id = unique();
    await model('RefreshToken').upsert(id, grant, 60);
    await model('Grant').destroy(grant.grantId);
    t.is(await model('RefreshToken').find(id), undefined);
    await t.throwsAsync(model('AccessToken').upsert(id, grant, 60), { instanceOf: errors.InvalidGrant });
  });

  contract(
    'second keys find a session and a device code, and no id or secret is stored in clear',
    async (t) => {
      const [id, uid, userCode, request] = [unique(), unique(), unique(), unique()];
      const grant = await newGrant();
      for (const name of [...TOKEN_MODELS, ...BROWSER_MODELS, 'ReplayDetection']) {
        const extras = {
          Session: { uid },
          DeviceCode: { userCode },
          PushedAuthorizationRequest: { request },
        }[name];
        await model(name).upsert(id, { ...grant, jti: id, ...extras }, 60);
      }
      const { created } = await clientCollection(runtime, library).create('test', {});

      t.deepEqual(await model('Session').findByUid(uid), { ...grant, jti: id, uid });
      t.deepEqual(await model('DeviceCode').findByUserCode(userCode), { ...grant, jti: id, userCode });
      t.like(await model('PushedAuthorizationRequest').find(id), { request });
      t.like(await model('Client').find(created.client_id), { client_secret: created.client_secret });

      const stored = await dump(runtime.db, stores.settings);
      t.true(stored.includes(sha256(id)));
      for (const secret of [id, uid, userCode, request, created.client_secret])
        t.false(stored.includes(secret));

      await model('Session').destroy(id);
      t.is(await model('Session').findByUid(uid), undefined);
    },
  );

  contract('staged writes happen only when committed, and then all or none', async (t) => {
    const grant = await newGrant();
    const [code, token] = [unique(), unique()];
    await model('AuthorizationCode').upsert(code, grant, 60);
    const writes = await stageWrites(async () => {
      await model('AccessToken').upsert(token, grant, 60);
      await model('AuthorizationCode').consume(code);
    });
    t.falsy((await model('AuthorizationCode').find(code)).consumed);

    await model('AuthorizationCode').consume(code);
    const commit = transaction(runtime.db, async (tx) => {
      for (const write of writes) await write(tx);
    });
    await t.throwsAsync(commit, { instanceOf: errors.InvalidGrant });
    t.is(await model('AccessToken').find(token), undefined);
  });

  contract('a backchannel request shows its decision, and a grant that the library reads', async (t) => {
    const { view, authReqId, clientId, accountId, cast } = await newRequest(60, {
      claims: ['birthdate'],
      resources: [{ identifier: 'urn:api', scopes: [{ name: 'pay' }, { name: 'read' }] }],
      authorization_details: [{ type: 'payment' }],
    });
    t.like(await view.find(authReqId), { clientId, accountId, grantId: undefined, error: undefined });
    await t.throwsAsync(view.consume(authReqId), { instanceOf: errors.InvalidGrant });

    await cast('approve');
    const request = await provider.BackchannelAuthenticationRequest.find(authReqId);
    t.like(request, { acr: 'gold', amr: ['pin'] });
    const grant = await provider.Grant.find(request.grantId);
    t.like(grant, { clientId, accountId, isExpired: false });
    t.is(grant.getOIDCScope(), 'openid email');
    t.is(grant.getResourceScope('urn:api'), 'pay read');
    t.deepEqual([grant.getOIDCClaims(), grant.rar], [['birthdate'], [{ type: 'payment' }]]);
  });

  contract('of twenty decisions one counts, and of twenty redemptions one succeeds', async (t) => {
    const contested = await newRequest();
    t.is(winners(await race((index) => contested.cast(index % 2 ? 'approve' : 'deny'))), 1);

    const { view, authReqId, cast } = await newRequest();
    await cast('approve');
    t.is(winners(await race(() => view.consume(authReqId))), 1);
    t.is(await view.find(authReqId), undefined);
  });

  contract("the library's own backchannelResult cannot get round the life cycle", async (t) => {
    const { view, authReqId } = await newRequest();
    await t.throwsAsync(provider.backchannelResult(authReqId, new errors.AccessDenied()), {
      message: /life cycle/,
    });
    t.is((await view.find(authReqId)).error, undefined);
  });

  contract('an approval that lapses between the read and the commit is not redeemed', async (t) => {
    const { view, id, authReqId, cast } = await newRequest();
    await cast('approve');
    await query(runtime.db, 'update requests set expires_at = now() where id = :id', { id });
    await t.throwsAsync(view.consume(authReqId), { instanceOf: errors.ExpiredToken });
  });

  contract('a transition whose audit event cannot be written does not happen', async (t) => {
    const { view, id, authReqId, cast } = await newRequest();
    await query(
      runtime.db,
      `alter table audit_events add constraint jam check (request_id <> '${id}') not valid`,
    );
    await t.throwsAsync(cast('approve'), { message: /jam/ });
    t.is((await view.find(authReqId)).grantId, undefined);
    await query(runtime.db, 'alter table audit_events drop constraint jam');
    t.like(await cast('deny'), { state: 'denied' });
  });

  contract('a limit admits exactly its number out of twenty at once, for each key', async (t) => {
    const limit = runtime.volatile.limit(unique(), 3, 60);
    const waits = await times(20, () => limit.take('a'));
    t.is(waits.filter((wait) => wait === 0).length, 3);
    t.true(waits.every((wait) => Number.isInteger(wait) && wait <= 60));
    t.is(await limit.take('b'), 0);
  });

  contract('a counter starts anew when its time is up', async (t) => {
    const key = unique();
    const counted = await times(5, () => countUse(runtime.db, key, 60));
    t.deepEqual(counted.map(({ uses }) => uses).sort(), [1, 2, 3, 4, 5]);
    t.true(await useOnce(runtime.db, 'brief', 0.2));
    await until(() => useOnce(runtime.db, 'brief', 60));
    t.false(await useOnce(runtime.db, 'brief', 60));
  });

  contract('a statement that was not waited for fails its transaction, with its own cause', async (t) => {
    const key = unique();
    let effects = 0;
    for (const after of [() => {}, (tx) => query(tx, 'select 1')]) {
      const failing = transaction(runtime.db, async (tx) => {
        await useOnce(tx, key, 60);
        afterCommit(tx, () => effects++);
        await sendWithoutWaiting(tx, 'select 1 / 0');
        await after(tx);
      });
      await t.throwsAsync(failing, { message: /division by zero/ });
    }
    t.deepEqual([effects, await useOnce(runtime.db, key, 60)], [0, true]);
  });

  contract('a statement goes on working after a migration has added a column', async (t) => {
    const table = unique('t');
    await query(runtime.db, `create table ${table} as select 1 as a`);
    const read = () => query(runtime.db, `select * from ${table} where a = :a`, { a: 1 });
    await times(10, read);
    await query(runtime.db, `alter table ${table} add column b integer`);
    t.deepEqual(await times(10, read), Array(10).fill([{ a: 1, b: null }]));
  });

  contract('of twenty who take a value at once, one gets it', async (t) => {
    await runtime.volatile.set('taken', 'value', 60_000);
    t.deepEqual((await times(20, () => runtime.volatile.take('taken'))).filter(Boolean), ['value']);
  });

  contract('a wake-up reaches those who listen to its topic, until they stop', async (t) => {
    const heard = [];
    const [stop] = ['a', 'b', 'c'].map((topic) => runtime.volatile.onWake(topic, () => heard.push(topic)));
    await runtime.volatile.wake('a', 'b');
    stop();
    await runtime.volatile.wake('a', 'c');
    t.deepEqual(heard, ['a', 'b', 'c']);
  });

  contract('a job runs if its transaction commits, also among others that roll back', async (t) => {
    const batch = unique();
    await race((index) =>
      transaction(runtime.db, async (tx) => {
        await runtime.queue.add(tx, 'one receiver', { batch, index });
        await audit(tx, { type: 'test.noise', actor: 'test' });
        if (index % 2) throw new Error('rolled back');
      }),
    );
    const stored = () =>
      query(runtime.db, `select state from pgboss.job where data ->> 'batch' = :batch`, { batch });
    await until(async () => (await stored()).every(({ state }) => state === 'completed'));
    const ran = jobs.filter((job) => job.batch === batch).map(({ index }) => index);
    t.deepEqual(
      ran.sort((a, b) => a - b),
      [0, 2, 4, 6, 8, 10, 12, 14, 16, 18],
    );
  });

  contract('a job is tried again when its handler asks or throws, the first time within 2 s', async (t) => {
    const batch = unique();
    await transaction(runtime.db, async (tx) => {
      await runtime.queue.add(tx, 'a', { batch, retries: 1 });
      await runtime.queue.add(tx, 'b', { batch, throws: 1 });
    });
    await until(() => jobs.filter((job) => job.batch === batch && job.attempt === 2).length === 2);
    // pg-boss waits between one and two times the delay before the first retry.
    const policies = await query(
      runtime.db,
      `select retry_delay, retry_backoff from pgboss.job where data ->> 'batch' = :batch`,
      { batch },
    );
    t.deepEqual(policies, Array(2).fill({ retry_delay: 1, retry_backoff: true }));
  });

  contract('a prepared statement goes on working after a migration has changed its columns', async (t) => {
    const { db } = runtime;
    const table = unique('migrated');
    await query(db, `create table ${table} as select 1 as id`);
    const read = () => query(db, `select * from ${table} where id = :id`, { id: 1 });
    t.deepEqual(await read(), [{ id: 1 }]);
    await query(db, `alter table ${table} add column added text[] default '{a,b}'`);
    t.deepEqual(await read(), [{ id: 1, added: ['a', 'b'] }]);
  });

  contract('expired rows are swept in batches, and live ones are left', async (t) => {
    const { db } = runtime;
    const grant = await newGrant();
    const [old, recent] = [await newRequest(), await newRequest()];
    await old.cast('deny');
    const age = `update requests set expires_at = now() - make_interval(secs => :age) where id = :id`;
    await query(db, age, { id: old.id, age: 2 * RULES.requestRetention });
    await query(db, age, { id: recent.id, age: 1 });
    await model('AccessToken').upsert(grant.grantId, grant, 600);
    await query(
      db,
      `insert into tokens (model, id_hash, payload, expires_at)
       select 'AccessToken', n, '{}', now() - interval '1 s' from generate_series(1, 2500) n`,
    );
    t.is(await transaction(db, (tx) => deleteExpired(tx, 'tokens', 0, 7)), 7);

    const sweeper = startSweeper(runtime);
    const left = () =>
      query(
        db,
        `select from tokens where id_hash ~ '^[0-9]{1,4}$'
         union all select from requests where id = :old or (id = :recent and state = 'pending')`,
        { old: old.id, recent: recent.id },
      );
    await until(async () => (await left()).length === 0);
    await sweeper.stop();

    const { items } = await selectEvents(db, { limit: 100 }, { type: 'storage.swept' });
    const batches = items.filter(({ detail }) => detail.table === 'tokens').map(({ detail }) => detail.rows);
    t.deepEqual(batches.slice(0, 2), [1000, 1000]);
    t.truthy(await model('AccessToken').find(grant.grantId));
    t.true(
      (await provider.BackchannelAuthenticationRequest.find(recent.authReqId, { ignoreExpiration: true }))
        .isExpired,
    );
  });
}
