import test from 'ava';

import { basic, send } from '../support/callers.js';
import { pingClient, receiverFor } from '../support/receiver.js';
import { connect, dump } from '../support/runtime.js';
import { storesFor } from '../support/server.js';
import { until } from '../support/until.js';

test('after whole flows and mistakes, no secret is in the log, the database or Redis', async (t) => {
  const { settings, start } = await storesFor(t);
  const server = await start();
  const receiver = await receiverFor(t, (_, attempt) => (attempt <= 2 ? 500 : 204));
  const [user_code, client_notification_token] = ['code-471108', 'ping-token-0123456789'];

  const key = await server.newKey({ webhook_url: receiver.url });
  const parties = await server.parties(pingClient(receiver.url), { user_code });
  const request = await server.open(parties, {
    scope: 'openid offline_access',
    user_code,
    client_notification_token,
  });
  await request.poll();
  await request.approve();
  await until(async () => (await server.events({ type: 'notification.delivered' })).length > 0);
  const tokens = (await request.poll()).body;
  const refreshed = (await server.refresh(parties.client, tokens.refresh_token)).body;
  await server.userinfo(tokens.access_token);
  const unanswered = await server.open(parties, {
    login_hint: '',
    id_token_hint: tokens.id_token,
    client_notification_token,
  });
  await unanswered.poll();

  const { client_secret } = parties.client;
  await send(server.url(`/userinfo?access_token=${tokens.access_token}`));
  await send(server.url(`/${tokens.refresh_token}`));
  await server.ask({ client_id: client_secret, client_secret: parties.client.client_id }, {});
  await server.admin('GET', `/api-keys/${key.key}`);
  await server.json(key.key, 'POST', `/authenticator/requests/${request.auth_req_id}/decision`, {});
  await server.close();

  const stores = await connect(settings);
  const stored = await dump(stores.db, settings);
  await stores.close();
  const log = server.log.join('');

  const secrets = {
    ...{ user_code, client_notification_token, client_secret, basic: basic(parties.client).slice(6) },
    ...{ key: key.key, webhook_secret: key.webhook_secret.slice(6), admin: server.adminToken },
    ...{
      master: settings.COUNTERSIGN_MASTER_KEY,
      redeemed: request.auth_req_id,
      pending: unanswered.auth_req_id,
    },
    ...{
      access: tokens.access_token,
      refresh: tokens.refresh_token,
      id: tokens.id_token,
      next: refreshed.access_token,
    },
  };
  for (const [name, secret] of Object.entries(secrets)) {
    t.false(log.includes(secret), `${name} is in the log`);
    t.false(stored.includes(secret), `${name} is stored`);
  }
  t.notRegex(stored, /"d":|PRIVATE KEY/);

  // The search would have found them: what is not secret is there.
  t.true(stored.includes(request.id) && log.includes(request.id) && log.includes(parties.client.client_id));
  t.true(server.log.every((line) => typeof JSON.parse(line).msg === 'string'));
});
