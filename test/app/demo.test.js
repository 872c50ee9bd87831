import { readdir } from 'node:fs/promises';

import test from 'ava';

import { browserOn } from '../support/person.js';
import { execute, folderFor, FROM_SOURCE, start } from '../support/processes.js';
import { until } from '../support/until.js';

// start.test.js has a server make its database from nothing.
const READY_MADE = `--import=${import.meta.resolve('../support/ready-made-store.js')}`;

test.serial(
  'with no terminal the demo approves, says so, prints verified claims and leaves nothing behind',
  async (t) => {
    const cwd = await folderFor(t);
    // The demo has a server of its own, whatever the settings say.
    const env = { TMPDIR: cwd, DATABASE_URL: 'not a URL', NODE_OPTIONS: READY_MADE };
    const { code, stdout, stderr } = await execute([...FROM_SOURCE, 'demo'], { cwd, env });
    t.like({ code, stderr }, { code: 0, stderr: '' });
    t.regex(stdout, /Approving through the authenticator API, because there is no terminal/);

    const [idToken, userinfo] = stdout.match(/^\{$[^]*?^\}$/gm).map((text) => JSON.parse(text));
    t.regex(idToken.sub, /^[\da-f-]{36}$/);
    t.like(userinfo, { sub: idToken.sub, iss: idToken.iss, email: 'demo@example.com' });
    t.deepEqual(await readdir(cwd), []);
  },
);

const AS_IF_IN_A_TERMINAL = `--import=data:text/javascript,process.stdin.isTTY=true ${READY_MADE}`;

for (const [typed, outcome] of [
  ['Y', /got tokens[^]*demo@example\.com/],
  ['', /got access_denied, and no tokens\.\n$/],
]) {
  test.serial(`in a terminal the demo asks, and follows the answer "${typed}"`, async (t) => {
    const { code, stdout, stderr } = await execute([...FROM_SOURCE, 'demo'], {
      cwd: await folderFor(t),
      env: { NODE_OPTIONS: AS_IF_IN_A_TERMINAL },
      input: `${typed}\n`,
    });
    t.like({ code, stderr }, { code: 0, stderr: '' });
    t.regex(stdout, /Approve\? \[y\/N, or b .* browser/);
    t.regex(stdout, outcome);
  });
}

test.serial('the demo offers a link by which the request is approved with a passkey', async (t) => {
  const { child, output, ended } = start([...FROM_SOURCE, 'demo'], {
    cwd: await folderFor(t),
    env: { NODE_OPTIONS: AS_IF_IN_A_TERMINAL },
  });
  t.teardown(() => child.kill());
  child.stdin.end('b\n');
  const [link, issuer] = await until(() => /(http:\S+)\/enroll\/\S+(?=\n)/.exec(output.stdout));
  const browser = browserOn({ issuer, url: (path) => issuer + path });
  await browser.submit(link);
  await browser.submit(/\/approvals\/[\w-]+\/approve/.exec((await browser.get('/approvals')).text)[0]);

  const { code, stdout } = await ended;
  t.is(code, 0);
  t.regex(stdout, /"acr": "urn:countersign:acr:passkey"[^]*demo@example\.com/);
});
