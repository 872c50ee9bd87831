import { send } from '../../support/callers.js';
import { httpFacts, shapeFacts } from './observed.js';

export async function* oauthErrorFacts({ server }) {
  const parties = await server.parties({ backchannel_user_code_parameter: true });
  const { client, user } = parties;
  const guarded = await server.newUser({ user_code: 'test-only-4711' });
  const ask = (fields, asker = client) => server.ask(asker, { login_hint: user.id, ...fields });
  const [pending, denied] = [await server.open(parties), await server.open(parties)];
  await denied.deny();

  const calls = {
    'no hint': () => server.ask(client, {}),
    'an unknown user': () => ask({ login_hint: 'nobody' }),
    'an unknown scope': () => ask({ scope: 'openid unknown' }),
    'an unknown resource': () => ask({ resource: 'https://unknown.example.com' }),
    'an unknown detail type': () => ask({ authorization_details: '[{"type":"unknown"}]' }),
    'a binding message of two lines': () => ask({ binding_message: 'one\ntwo' }),
    'a binding message of 256 characters': () => ask({ binding_message: 'a'.repeat(256) }),
    'no user code': () => ask({ login_hint: guarded.id }),
    'a wrong user code': () => ask({ login_hint: guarded.id, user_code: 'wrong' }),
    'a wrong secret': () => ask({}, { ...client, client_secret: 'wrong' }),
    'a client without the grant': async () => ask({}, await server.newClient({ grant_types: [] })),
    'a pending request': () => pending.poll(),
    'a poll too soon': () => pending.poll(),
    'a denied request': () => denied.poll(),
    'an unknown request': () => server.poll(client, 'unknown'),
    'an unknown grant type': () => server.form('/oauth/token', client, { grant_type: 'unknown' }),
    'an unknown access token': () => server.userinfo('unknown'),
    'an unknown initial access token': () => server.json('unknown', 'POST', '/oauth/register', {}),
    'an unknown receipt token': () => server.json('unknown', 'GET', `/receipts/${denied.id}`),
    'a wrong method': () => send(server.url('/oauth/token')),
  };
  for (const [what, call] of Object.entries(calls)) yield* httpFacts(`OAuth, ${what}`, await call());

  const brief = await server.open(parties, { requested_expiry: 1 });
  const { body } = await brief.poll({}, { prefer: 'wait=25' });
  yield* shapeFacts('flow OAuth, a long poll until the request expires', 'body', body);
}
