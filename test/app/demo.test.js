import { readdir } from 'node:fs/promises';

import test from 'ava';

import { execute, folderFor, FROM_SOURCE } from '../support/processes.js';

test('with no terminal the demo approves, says so, prints verified claims and leaves nothing behind', async (t) => {
  const cwd = await folderFor(t);
  // The demo has a server of its own, whatever the settings say.
  const env = { TMPDIR: cwd, DATABASE_URL: 'not a URL' };
  const { code, stdout, stderr } = await execute([...FROM_SOURCE, 'demo'], { cwd, env });
  t.like({ code, stderr }, { code: 0, stderr: '' });
  t.regex(stdout, /Approving through the authenticator API, because there is no terminal/);

  const [idToken, userinfo] = stdout.match(/^\{$[^]*?^\}$/gm).map((text) => JSON.parse(text));
  t.regex(idToken.sub, /^[\da-f-]{36}$/);
  t.like(userinfo, { sub: idToken.sub, iss: idToken.iss, email: 'demo@example.com' });
  t.deepEqual(await readdir(cwd), []);
});
