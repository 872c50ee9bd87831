import test from 'ava';

import { serverFor } from '../support/server.js';
import { until } from '../support/until.js';
import { apacheFor } from './apache.js';
import { createClient, peopleFor } from './signing-in.js';

const server = serverFor(test);
const newPerson = peopleFor(test, server);

const WEB = ['--preset', 'web'];

const appFor = (t, flags, directives) =>
  apacheFor(t, async (addresses) => ({
    issuer: server.issuer,
    directives,
    ...(await createClient(t, server, addresses, flags)),
  }));

test.serial(
  'mod_auth_openidc: with the web preset a person signs in, stays by a refresh, signs out and denies',
  async (t) => {
    const [app, person] = await Promise.all([appFor(t, WEB), newPerson(t)]);
    await person.signIn(app);
    t.is(await person.reads('Person'), person.label);

    const first = await person.reads('Access token');
    await person.follow('refresh');
    const second = await until(async () => {
      const token = await person.reads('Access token');
      return token !== first && token;
    });
    t.is((await server.userinfo(second)).body.sub, person.user.id);

    await person.follow('logout');
    await person.press('Sign out');
    t.is(await person.reads('State'), 'signed out');
    // The module revokes its tokens as it signs out.
    t.is((await server.userinfo(second)).status, 401);

    t.false(await person.isSignedIn());

    await person.signIn(app, 'Deny');
    await person.page.waitForURL(/\/shop\/callback\?error=access_denied&/);
    await person.page.goto(app);
    await person.sees('Continue to Shop');
    t.deepEqual(person.faults, []);
  },
);

// In a query, version 2.4.12 takes the `iss` of a refusal for the start of a sign-in, and shows the wrong cause.
test.serial(
  'mod_auth_openidc: with form_post it names a denial as one, and signs in as before',
  async (t) => {
    const [app, person] = await Promise.all([appFor(t, WEB, 'OIDCResponseMode form_post'), newPerson(t)]);
    await person.signIn(app, 'Deny');
    await person.sees('access_denied');

    await person.signIn(app);
    t.is(await person.reads('Person'), person.label);
    t.deepEqual(person.faults, []);
  },
);

test.serial(
  'mod_auth_openidc: without the preset it learns no name, even with the demand for PKCE lifted',
  async (t) => {
    const [app, person] = await Promise.all([appFor(t, ['--set', 'require_pkce=false']), newPerson(t)]);
    await person.signIn(app);
    t.is(await person.reads('Person'), '(none) <(none)>');
  },
);
