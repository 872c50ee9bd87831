import test from 'ava';

import { createProgram } from '../../app/cli/program.ts';
import { runCommand } from '../support/command-line.js';
import { serverFor } from '../support/server.js';

const server = serverFor(test);

async function outcomeOf(...flags) {
  const connection = ['--url', server.issuer, '--token', server.adminToken];
  const { stdout, error } = await runCommand(createProgram, [
    'policies',
    'test',
    '--json',
    ...connection,
    ...flags,
  ]);
  return error?.message ?? JSON.parse(stdout).outcome;
}

test.serial(
  "policies test passes on an agent's key, resource and parameters, and rounds no amount",
  async (t) => {
    const { id } = await server.newKey({ name: 'Bot', scopes: ['approvals'] });
    const condition = 'asker.name == "Bot" && resource.id == "a:7" && params.amount <= 100';
    await server.admin('POST', '/policies', {
      action: 'refund',
      resource_type: 'order',
      condition,
      effect: 'allow',
    });
    const refund = (...flags) => outcomeOf('--action', 'refund', '--api-key', id, ...flags);
    const order = ['--resource', 'order:a:7'];

    t.is(await refund(...order, '--param', 'amount=100.00'), 'allow');
    t.is(
      await refund('--resource-type', 'order', '--resource-id', 'a:7', '--params', '{"amount": 100}'),
      'allow',
    );
    t.is(
      await refund(...order, '--params', '{"amount": 1}', '--param', 'amount=100.000000000000000001'),
      'no_policy',
    );
    t.regex(await refund(...order, '--params', '{"amount": 100.000000000000000001}'), /send it as a string/);
    t.regex(await refund('--params', '[1]'), /Write it as a JSON object/);
    t.regex(await refund(...order, '--resource-id', '8'), /cannot be used with/);
  },
);

test.serial("policies test passes on a CIBA request's resources, details, client and user", async (t) => {
  const { client, user } = await server.parties();
  const condition = `client.name == "Till" && user.id == "${user.id}" && details.exists(d, d.amount > 100)`;
  await server.admin('POST', '/policies', { resource: 'urn:pay', condition, effect: 'deny' });
  const pay = (...details) =>
    outcomeOf(
      ...['--resources', 'urn:pay', '--client', client.client_id, '--user', user.username],
      ...details.flatMap((json) => ['--details', json]),
    );

  t.is(await pay('[{"type": "payment", "amount": 100}]'), 'require_approval');
  t.is(await pay('{"type": "payment", "amount": "100.01"}', '{"type": "tip", "amount": 1}'), 'deny');
  t.regex(await pay('[{"type": "payment", "amount": 9007199254740993}]'), /send it as a string/);
  t.regex(await pay('{'), /not valid JSON/);
});
