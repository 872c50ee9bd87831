import test from 'ava';
import { decodeJwt } from 'jose';

import { query } from '../../../adapters/postgres/database.ts';
import { GROUNDS_OF_OLDER_GRANTS } from '../../../migrations/0007-standing.ts';
import { bankOn, change, newPolicy, relayed } from '../../support/co-approval.js';
import { authorization, REDIRECT_URI, walk } from '../../support/code-flow.js';
import { enrolled } from '../../support/person.js';
import { connect } from '../../support/runtime.js';
import { reservedPort } from '../../support/ports.js';
import { storesFor } from '../../support/server.js';

// test/promises opens a release's own data. This runs the migration's step over kinds of grant that it does not hold.

test.serial(
  'grants from before they kept their grounds get them from their votes, or else from the ledger',
  async (t) => {
    const { settings, start } = await storesFor(t);
    const first = await start({ PORT: await reservedPort() });
    const [key, scope] = [await first.newKey(), await first.newScope({ claims: ['badge'] })];
    const claims = { badge: '7', salary: 1 };
    const bank = await bankOn(first, { client: { redirect_uris: [REDIRECT_URI] }, user: { claims } });
    await newPolicy(first, { scope: bank.scope, approver_group: bank.group });
    const browser = await enrolled(first, bank.user);

    async function tokensBy(approve) {
      const request = await first.open(bank, { scope: `openid ${scope.name}` });
      await approve(request);
      return { id: request.id, ...(await request.poll()).body };
    }
    const byKey = (request) => relayed(first, key, request, bank.user);
    const signIn = authorization(first, bank.client);
    const held = {
      passkey: await tokensBy(browser.approve),
      key: await tokensBy(byKey),
      sweptPasskey: await tokensBy(browser.approve),
      sweptKey: await tokensBy(byKey),
      consent: (await signIn.redeem((await walk(browser, signIn.url)).code)).body,
    };
    const [redeemed, ended] = [await first.open(bank, bank.asking()), await first.open(bank, bank.asking())];
    for (const request of [redeemed, ended])
      for (const voter of [bank.user, ...bank.members]) await bank.vote(request, voter);
    const coApproved = await first.open(bank, bank.asking());
    for (const voter of [...bank.members, bank.user]) await bank.vote(coApproved, voter);
    const { access_token: ofTwo } = (await coApproved.poll()).body;
    await first.close();

    const stores = await connect(settings);
    await query(stores.db, 'delete from requests where id = any(:ids)', {
      ids: [held.sweptPasskey.id, held.sweptKey.id, coApproved.id],
    });
    await query(stores.db, `update grants set grounds = '{}'`);
    await query(stores.db, GROUNDS_OF_OLDER_GRANTS);
    await stores.close();

    const server = await start({ PORT: first.port });
    async function working() {
      const answers = await Promise.all(
        Object.values(held).map(({ access_token }) => server.userinfo(access_token)),
      );
      return Object.keys(held).filter((_, at) => answers[at].status === 200);
    }
    t.deepEqual(await working(), Object.keys(held));
    t.is((await redeemed.poll()).status, 200);
    await change(server, `/users/${bank.members[0].id}`, { disabled: true });
    t.is((await ended.poll()).status, 400);
    t.true((await server.introspect(bank.client, ofTwo)).active);
    await server.admin('POST', '/revocations', { user: bank.members[0].id });
    t.false((await server.introspect(bank.client, ofTwo)).active);

    await change(server, `/scopes/${scope.id}`, { claims: ['badge', 'salary'] });
    t.like(decodeJwt((await server.userinfo(held.key.access_token)).text), { badge: '7', salary: undefined });

    const client = `/clients/${bank.client.client_id}`;
    await change(server, client, { require_passkey: true });
    t.deepEqual(await working(), ['passkey', 'sweptPasskey', 'consent']);
    await change(server, client, { require_passkey: false });

    const [passkey] = (await server.admin('GET', `/users/${bank.user.id}/passkeys`)).body.items;
    await server.admin('POST', '/revocations', { passkey: passkey.id });
    t.deepEqual(await working(), ['key', 'sweptKey']);
    await server.admin('POST', '/revocations', { api_key: key.id });
    t.deepEqual(await working(), []);
  },
);
