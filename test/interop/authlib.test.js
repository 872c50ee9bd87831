import test from 'ava';

import { serverFor } from '../support/server.js';
import { programFor } from './program.js';
import { createClient, peopleFor } from './signing-in.js';

const server = serverFor(test);
const newPerson = peopleFor(test, server);

async function appFor(t, ...flags) {
  const program = await programFor(t, 'python', { script: 'with_authlib.py' });
  const { url } = await program.said(Boolean);
  const addresses = { callback: `${url}/callback`, signedOut: `${url}/signed-out` };
  const { client_id, client_secret } = await createClient(t, server, addresses, flags);
  program.tell({ issuer: server.issuer, client_id, client_secret });
  return url;
}

for (const preset of ['web', 'public']) {
  test.serial(
    `Authlib: with the ${preset} preset a person signs in, stays by a refresh, signs out and denies`,
    async (t) => {
      const [app, person] = await Promise.all([appFor(t, '--preset', preset), newPerson(t)]);
      await person.signIn(app);
      t.is(await person.reads('ID token'), person.label);

      await person.follow('refresh');
      t.is(await person.reads('Renewed'), 'access_token and refresh_token');
      await person.follow('userinfo');
      t.is(await person.reads('Userinfo'), person.label);

      t.true(await person.isSignedIn());
      await person.follow('logout');
      await person.press('Sign out');
      t.is(await person.reads('State'), 'signed out');

      t.false(await person.isSignedIn());

      await person.signIn(app, 'Deny');
      t.is(await person.reads('Error'), 'access_denied');
      t.deepEqual(person.faults, []);
    },
  );
}

test.serial('Authlib: without the preset it is refused, since it sends no PKCE', async (t) => {
  const [app, person] = await Promise.all([appFor(t), newPerson(t)]);
  await person.page.goto(app);
  t.is(await person.reads('Error'), 'invalid_request');
  t.regex(await person.reads('Description'), /PKCE/);
});

test.serial(
  'Authlib: with only the demand for PKCE lifted, it learns no name and gets no refresh token',
  async (t) => {
    const [app, person] = await Promise.all([appFor(t, '--set', 'require_pkce=false'), newPerson(t)]);
    await person.signIn(app);
    t.is(await person.reads('ID token'), 'None <None>');
    await person.follow('userinfo');
    t.is(await person.reads('Failure'), 'JSONDecodeError');
    await person.page.goto(app);
    await person.follow('refresh');
    t.is(await person.reads('Failure'), 'KeyError');
  },
);
