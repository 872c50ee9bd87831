import test from 'ava';

import { outcome } from '../../support/callers.js';
import { serverFor, storesFor } from '../../support/server.js';

const server = serverFor(test);

const pathOf = (who, { client, user }) =>
  who === 'user' ? `/users/${user.id}` : `/clients/${client.client_id}`;

const WAYS = {
  disabled: {
    withdraw: (who, parties) => server.admin('PATCH', pathOf(who, parties), { disabled: true }),
    restore: (who, parties) => server.admin('PATCH', pathOf(who, parties), { disabled: false }),
  },
  deleted: {
    withdraw: (who, parties) => server.admin('DELETE', pathOf(who, parties)),
    restore: (who, { client: { client_id, client_secret }, user: { id } }) =>
      who === 'user' ? server.newUser({ id }) : server.newClient({ client_id, client_secret }),
  },
};

for (const who of ['user', 'client']) {
  for (const [way, { withdraw, restore }] of Object.entries(WAYS)) {
    test(`a ${way} ${who} gets nothing at any step, and bringing them back revives nothing`, async (t) => {
      const parties = await server.parties();
      const bystanders = {
        ...parties,
        ...(who === 'user' ? { user: await server.newUser() } : { client: await server.newClient() }),
      };
      const unaffected = await server.tokens(bystanders);

      const tokens = await server.tokens(parties, { scope: 'openid offline_access' });
      const [pending, approved] = [await server.open(parties), await server.open(parties)];
      await approved.approve();

      // The refusals of a shared authenticator soon reach their bound, and are then only counted.
      const { key } = await server.newKey();
      const approve = () =>
        server.json(key, 'POST', `/authenticator/requests/${pending.id}/decision`, {
          user: parties.user.id,
          decision: 'approve',
        });

      async function everyStep() {
        return {
          decision: (await approve()).status,
          pending: (await pending.poll()).body.error,
          approved: (await approved.poll()).body.error,
          refresh: (await server.refresh(parties.client, tokens.refresh_token)).body.error,
          userinfo: (await server.userinfo(tokens.access_token)).status,
        };
      }
      const ended = {
        decision: way === 'deleted' && who === 'user' ? 404 : 409,
        pending: way === 'disabled' ? 'access_denied' : 'invalid_grant',
        approved: 'invalid_grant',
        refresh: 'invalid_grant',
        userinfo: 401,
      };
      const lockedOut = { pending: 'invalid_client', approved: 'invalid_client', refresh: 'invalid_client' };

      await withdraw(who, parties);
      t.deepEqual(await everyStep(), { ...ended, ...(who === 'client' && lockedOut) });
      t.deepEqual(
        outcome(await server.ask(parties.client, { login_hint: parties.user.id })),
        who === 'user' ? [400, 'unknown_user_id'] : [401, 'invalid_client'],
      );
      // A deleted user's request is erased, so the refusal of a vote cannot name it.
      const refusals = way === 'deleted' && who === 'user' ? [] : ['vote.refused'];
      t.deepEqual(await pending.history(), ['request.created', 'request.denied', ...refusals]);

      await restore(who, parties);
      t.deepEqual(await everyStep(), ended);
      t.deepEqual(await server.pending(parties.user), []);
      t.is((await server.userinfo((await server.tokens(parties)).access_token)).status, 200);
      t.is((await server.userinfo(unaffected.access_token)).status, 200);
    });

    test(`nothing slips through while a ${who} is being ${way}`, async (t) => {
      for (let round = 0; round < 8; round++) {
        const parties = await server.parties();
        const { refresh_token } = await server.tokens(parties, { scope: 'openid offline_access' });
        const [pending, approved] = [await server.open(parties), await server.open(parties)];
        await approved.approve();

        const racers = [
          () => approved.poll(),
          () => server.refresh(parties.client, refresh_token),
          () => server.ask(parties.client, { login_hint: parties.user.id }),
          () => pending.decide('approve'),
        ].toSpliced(round % 5, 0, () => withdraw(who, parties));
        const answers = await Promise.all(racers.map((start) => start()));
        t.deepEqual(
          answers.filter(({ status }) => status >= 500),
          [],
        );
        await restore(who, parties);

        for (const { body } of answers.filter((answer) => answer.body?.access_token)) {
          t.is((await server.userinfo(body.access_token)).status, 401);
        }
        t.is((await pending.poll()).status, 400);
        t.deepEqual(await server.pending(parties.user), []);
      }
    });
  }
}

test('a client can be disabled although its metadata would no longer be accepted', async (t) => {
  const { start } = await storesFor(t);
  const lenient = await start();
  const { client_id } = await lenient.newClient({ jwks_uri: 'http://localhost/never-fetched' });
  await lenient.close();

  const strict = await start({ COUNTERSIGN_OUTBOUND_ALLOW: 'none' });
  t.like(await strict.admin('PATCH', `/clients/${client_id}`, { disabled: true }), {
    status: 200,
    body: { disabled: true },
  });
});

test('a scope that is taken from a client is not issued to it again', async (t) => {
  const parties = await server.parties();
  const { refresh_token } = await server.tokens(parties, { scope: 'openid email offline_access' });
  const approved = await server.open(parties, { scope: 'openid email' });
  await approved.approve();

  await server.admin('PATCH', pathOf('client', parties), { scope: 'openid offline_access' });
  for (const answer of [await approved.poll(), await server.refresh(parties.client, refresh_token)]) {
    t.like(answer.body, {
      error: 'invalid_grant',
      error_description: 'the client is no longer allowed the scope email',
    });
  }
});
