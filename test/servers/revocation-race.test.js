import test from 'ava';

import { storesFor } from '../support/server.js';
import { onPostgres } from '../support/stores.js';
import { until } from '../support/until.js';

const HOLD_UNTIL_REDEEMED = `
  create function hold() returns trigger language plpgsql as $$ begin
    while not exists (select from requests where state = 'redeemed') loop perform pg_sleep(0.01); end loop;
    return new;
  end $$`;
const AS_IT_BEGINS = `create trigger hold before insert on audit_events
  for each row when (new.type = 'revocation.begun') execute function hold()`;
const HELD = `select from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'`;

test('revoking a request ends the tokens that it gained while the revocation was under way', async (t) => {
  const { settings, start } = await storesFor(t);
  const server = await start({ COUNTERSIGN_STORE_TIMEOUT: 30 });
  const sql = (text) => onPostgres(settings.DATABASE_URL, text);
  await sql(HOLD_UNTIL_REDEEMED);
  await sql(AS_IT_BEGINS);

  const request = await server.open(await server.parties());
  const revoking = server.admin('POST', '/revocations', { request: request.id });
  await until(async () => (await sql(HELD)).length > 0);
  await request.approve();
  const { body: tokens } = await request.poll();

  t.like(await revoking, { status: 200, body: { grants: 1, tokens: 1 } });
  t.is((await server.userinfo(tokens.access_token)).status, 401);
});
