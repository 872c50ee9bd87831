import test from 'ava';
import { z } from 'zod';

import { RECORD_KINDS } from '../../../provider/registry/all-kinds.ts';
import { catalogOf } from '../../../provider/registry/catalog/catalog.ts';
import { field } from '../../../provider/registry/records/field.ts';
import { catalogKind } from '../../../provider/registry/records/record-kind.ts';
import { runCommand } from '../../support/command-line.js';

// A kind that the product does not have, added as a real one is: a description, and its place in the list.

const PRINTERS = catalogKind({
  name: 'printers',
  noun: 'printer',
  title: 'Printers',
  about: 'Where receipts are printed.',
  schema: z.strictObject({
    serial: field(z.string(), { label: 'Serial number' }),
    paper: field(z.enum(['a4', 'roll']).optional(), { label: 'Paper', flag: '--paper <size>' }),
    copies: field(z.int().default(1), {
      label: 'Copies',
      help: 'For each receipt.',
      flag: '--copies <count>',
    }),
    colour: field(z.boolean().default(false), { label: 'Print in colour', flag: '--colour' }),
    url: field(z.string().optional(), { label: 'URL', outbound: true }),
    apis: field(z.array(z.string()).default([]), {
      label: 'APIs',
      flag: '--apis <identifiers>',
      refersTo: 'resources',
      mustExist: true,
    }),
  }),
  answered: { id: z.string() },
  catalog: { storedAs: 'printer', key: 'serial' },
  argument: 'serial',
  printed: ['serial', 'copies'],
  namedBy: ['serial'],
  columns: { copies: 'Copies' },
  form: ['serial', 'paper', 'copies', 'colour', 'apis'],
});
RECORD_KINDS.push(PRINTERS);

// Only now, since some modules read the list as they load.
const { createProgram } = await import('../../../app/cli/program.ts');
const { enrolled } = await import('../../support/person.js');
const { execute, FROM_SOURCE } = await import('../../support/processes.js');
const { serverFor } = await import('../../support/server.js');

const server = serverFor(test);

test('a new kind has the admin API, with its checks and its events', async (t) => {
  const create = (fields) => server.admin('POST', '/printers', { serial: 'api', ...fields });
  const faultOf = async (fields) => (await create(fields)).body.detail;
  t.is(await faultOf({ paper: 'a3' }), 'paper must be one of: a4, roll');
  t.is(await faultOf({ apis: ['urn:none'] }), 'apis names urn:none, which is not defined');
  t.regex(await faultOf({ url: 'http://printer.example' }), /^url must be https/);

  t.like(await create(), { status: 201, body: { copies: 1, disabled: false } });
  t.is(await faultOf(), 'serial is taken by another printer');
  t.like((await server.admin('PATCH', '/printers/api', { copies: 2 })).body, { copies: 2 });
  t.is((await server.admin('DELETE', '/printers/api')).status, 204);
  t.like(await server.events({ type: 'printer.deleted' }), [{ detail: { serial: 'api' } }]);
});

test('a new kind is in OpenAPI, with its labels, help, choices and references', async (t) => {
  const { paths } = (await server.admin('GET', '/openapi.json')).body;
  t.like(paths['/admin/api/printers'].post.requestBody.content['application/json'].schema.properties, {
    paper: { title: 'Paper', anyOf: [{ enum: ['a4', 'roll'] }, { type: 'null' }] },
    copies: { description: 'For each receipt.', default: 1 },
    apis: { 'x-refers-to': 'resources' },
  });
});

test('a new kind has a command, whose flags are read as their fields need', async (t) => {
  const create = createProgram().commands.find((one) => one.name() === 'printers').commands[0];
  t.regex(create.helpInformation(), /--paper <size> +paper; choose from a4, roll\n/);

  const { identifier } = await server.newResource();
  const flags = ['--copies', '3', '--colour', '--apis', identifier, '--json'];
  const connection = ['--url', server.issuer, '--token', server.adminToken];
  const { stdout, error } = await runCommand(createProgram, [
    'printers',
    'create',
    'cli',
    ...flags,
    ...connection,
  ]);
  t.is(error, undefined);
  t.like(JSON.parse(stdout), { serial: 'cli', copies: 3, colour: true, apis: [identifier] });
});

test('a new kind has its pages in the console', async (t) => {
  const browser = await enrolled(server, await server.newUser({ admin: true }));
  t.regex((await browser.get('/admin')).text, /href="\/admin\/printers"/);
  const { text } = await browser.get('/admin/printers/new');
  t.regex(text, /<select[^>]+name="paper"[^]+value="">None<[^]+value="roll"/);
  t.regex(text, /type="checkbox" name="colour"/);

  const form = { serial: 'form', paper: '', copies: '4', colour: 'on' };
  const { location } = (await browser.post('/admin/printers/new', form)).body;
  t.like((await server.admin('GET', '/printers/form')).body, { paper: undefined, copies: 4, colour: true });
  t.notRegex((await browser.get(location)).text, /name="serial"/);
});

test("a new kind's enabled records are looked up in the catalog", (t) => {
  const row = (name, disabled) => ({ kind: 'printer', name, definition: { serial: name }, disabled });
  const catalog = catalogOf([row('on', false), row('off', true)], [], []);
  t.deepEqual([...catalog.enabled(PRINTERS)], [['on', { serial: 'on' }]]);
});

test('the descriptions bring no server code into the command line', async (t) => {
  const hook = `import { registerHooks } from 'node:module';
    registerHooks({ load: (url, context, next) => (console.error(url), next(url, context)) });`;
  const { stderr } = await execute([...FROM_SOURCE, '--help'], {
    env: { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(hook)}` },
  });
  t.regex(stderr, /all-kinds\.ts/);
  t.notRegex(stderr, /node_modules\/(pg|knex|koa|oidc-provider|ioredis)\/|adapters\/postgres\//);
});
