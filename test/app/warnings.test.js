import test from 'ava';

import { createProgram } from '../../app/cli/program.ts';
import { agentOn } from '../support/agents.js';
import { unique } from '../support/callers.js';
import { runCommand } from '../support/command-line.js';
import { doctorOn, found } from '../support/operations.js';
import { reservedPort } from '../support/ports.js';
import { folderFor, FROM_SOURCE, start } from '../support/processes.js';
import { serverFor, storesFor } from '../support/server.js';
import { until } from '../support/until.js';

const server = serverFor(test);

const cli = (...words) =>
  runCommand(createProgram, [...words, '--url', server.issuer, '--token', server.adminToken]);

test.serial('create and update print warnings on standard error, and --json keeps them too', async (t) => {
  t.is((await cli('warnings')).stdout, 'There are no warnings.');
  const made = await cli('policies', 'create', unique(), '--group', 'nobody', '--json');
  const { id, warnings } = JSON.parse(made.stdout);
  t.regex(warnings[0], /"nobody", which has no enabled members/);
  t.is(made.stderr, `Warning: ${warnings[0]}`);
  t.is((await cli('warnings')).stdout, warnings[0]);

  const changed = await cli('policies', 'update', id, '--quorum', '2');
  t.regex(changed.stderr, /^Warning: .*needs 2 approvals/);
  t.notRegex(changed.stdout, /warning|enabled members/i);
  t.like(await cli('policies', 'update', id, '--disable'), { stderr: '', error: undefined });
});

test.serial('doctor reports them as warnings, whether the server is running or not', async (t) => {
  const stores = await storesFor(t);
  const own = await stores.start({ PORT: await reservedPort() });
  const settings = { ...stores.settings, PORT: own.port };
  t.regex(found(await doctorOn(settings), 'ok'), /^policies: No policy/m);

  await own.admin('POST', '/policies', { name: 'Typo', scope: 'pya', effect: 'deny' });
  const expected = /^policies: The policy "Typo" never applies.* Correct the policy/m;
  const running = await doctorOn(settings);
  t.regex(found(running, 'warning'), expected);
  t.is(found(running, 'fault'), '');
  const refused = await doctorOn(settings, 'not-the-token');
  t.regex(found(refused, settings.DATABASE_URL ? 'warning' : 'skipped'), /^policies: /m);
  await own.close();
  t.regex(found(await doctorOn(settings), 'warning'), expected);
});

test('ask says at once that nobody can approve, and why its request was rejected', async (t) => {
  const agent = await agentOn(server, { members: 0 });
  const env = { COUNTERSIGN_ISSUER: server.issuer, COUNTERSIGN_API_KEY: agent.apiKey.key };
  const { child, output, ended } = start([...FROM_SOURCE, 'ask', '--action', agent.action.action], {
    cwd: await folderFor(t),
    env,
  });
  t.teardown(() => child.kill('SIGKILL'));
  await until(() => output.stderr.includes('Waiting for approval'));
  t.regex(output.stderr, /^Warning: Nobody can approve this request/);

  await server.admin('PATCH', `/policies/${agent.policy.id}`, { effect: 'deny' });
  const { code, stderr } = await ended;
  t.is(code, 77);
  t.regex(stderr, /was rejected, because a policy now denies it\. Nothing was run\./);
});
