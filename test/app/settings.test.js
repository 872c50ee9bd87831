import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

import test from 'ava';

import { startServer, StartupError } from '../../app/index.ts';
import { readEnvironment } from '../../app/settings/environment.ts';
import { parseSettings } from '../../app/settings/parse.ts';
import { send } from '../support/callers.js';
import { asIfStartedWith, execute, folderFor, FROM_SOURCE, serveFor } from '../support/processes.js';
import { newCertificate, trustedCertificate } from '../support/receiver.js';
import { storesFor } from '../support/server.js';
import { SETTINGS_PAGE, withCurrentTable } from '../support/settings-page.js';

async function tlsSettings(t, { cert, key }) {
  const folder = await folderFor(t);
  await writeFile(join(folder, 'cert'), cert);
  await writeFile(join(folder, 'key'), key);
  return { COUNTERSIGN_TLS_CERT: join(folder, 'cert'), COUNTERSIGN_TLS_KEY: join(folder, 'key') };
}

/** What a process in a folder with this `.env` makes of it. */
async function readDotEnv(t, content, env) {
  const cwd = await folderFor(t);
  await writeFile(join(cwd, '.env'), content);
  const { given, faults, ignored } = await asIfStartedWith({ cwd, env }, readEnvironment);
  return { given, faults, ignored };
}

test('with no settings, or blank ones, the defaults apply', (t) => {
  const defaults = parseSettings({});
  t.like(defaults, {
    PORT: 3000,
    HOST: '127.0.0.1',
    COUNTERSIGN_POLL_INTERVAL: 5,
    COUNTERSIGN_PROMPTS_PER_MINUTE: 10,
  });
  t.deepEqual(parseSettings({ PORT: '', DATABASE_URL: ' ', COUNTERSIGN_ISSUER: undefined }), defaults);
});

test('all faults are reported together, by name and without their values', async (t) => {
  const faulty = {
    PORT: '80a',
    DATABASE_URL: 'mysql://user:hunter2@db/app',
    REDIS_URL: 'hunter2',
    COUNTERSIGN_ISSUER: 'http://id.example.com',
    COUNTERSIGN_ADMIN_TOKEN: 'hunter2',
    COUNTERSIGN_TLS_KEY: 'hunter2',
    COUNTERSIGN_TRUST_PROXY: 'maybe',
    COUNTERSIGN_OUTBOUND_ALLOW: 'a, https://hunter2',
    COUNTERSIGN_POLL_INTERVAL: '0',
    COUNTERSIGN_PHONE_REGION: 'Sweden',
    COUNTERSIGN_LOG_LEVEL: 'loud',
    COUNTERSIGN_SMTP_URL: 'hunter2',
    COUNTERSIGN_POLL_INTERVALL: '5',
  };
  const { code, stdout, stderr } = await execute([...FROM_SOURCE, 'serve'], {
    cwd: await folderFor(t),
    env: faulty,
  });
  t.is(code, 1);
  t.is(stdout, '');
  const named = stderr.match(/(?<=^ {2}- )\w+/gm);
  t.deepEqual(
    named.sort(),
    [...Object.keys(faulty), 'COUNTERSIGN_MASTER_KEY', 'COUNTERSIGN_TLS_CERT'].sort(),
  );
  t.notRegex(stderr, /hunter2|\n {4}at /);
});

test('an issuer is https unless it is loopback, and has no query, fragment or credentials', (t) => {
  const parse = (COUNTERSIGN_ISSUER) => parseSettings({ COUNTERSIGN_ISSUER }).COUNTERSIGN_ISSUER;
  for (const good of [
    'http://localhost:3000/',
    'http://127.0.0.2',
    'http://[::1]:1/a',
    'https://id.example.com/a.b/c',
  ])
    t.is(parse(good), good);
  const bad = [
    'id.example.com',
    'http://localhost.example.com',
    'https://a/?b',
    'https://a/#',
    'https://u@a',
    'https://a/../b',
    'https://a//',
  ];
  for (const issuer of bad) t.throws(() => parse(issuer), { message: /COUNTERSIGN_ISSUER/ });
});

test('Redis needs Postgres, and a master key has 32 bytes', async (t) => {
  await t.throwsAsync(startServer({ REDIS_URL: 'redis://localhost' }), {
    instanceOf: StartupError,
    message: /DATABASE_URL is required/,
  });
  for (const key of [Buffer.alloc(31).toString('base64'), Buffer.alloc(32).toString('hex')]) {
    t.throws(() => parseSettings({ COUNTERSIGN_MASTER_KEY: key }), { message: /32 bytes in base64/ });
  }
});

test('https is served directly from a matching pair of PEM files', async (t) => {
  const pair = await trustedCertificate();
  const mismatched = await tlsSettings(t, { ...pair, key: (await newCertificate()).key });
  t.throws(() => parseSettings(mismatched), { message: /matching PEM pair/ });

  const server = await (await storesFor(t)).start(await tlsSettings(t, pair));
  t.is(server.issuer, `https://localhost:${server.port}`);
  t.is((await server.userinfo((await server.tokens(await server.parties())).access_token)).status, 200);
});

test("X-Forwarded-For is believed only when a proxy is trusted, and only that proxy's entry", async (t) => {
  const { start } = await storesFor(t);
  for (const [COUNTERSIGN_TRUST_PROXY, ip] of [
    ['off', '127.0.0.1'],
    ['TRUE', '192.0.2.2'],
    ['2', '192.0.2.1'],
  ]) {
    const server = await start({ COUNTERSIGN_TRUST_PROXY });
    await send(server.url('/healthz'), { headers: { 'x-forwarded-for': '192.0.2.1, 192.0.2.2' } });
    await server.close();
    t.like(JSON.parse(server.log.find((line) => line.includes('/healthz'))), { ip, status: 200 });
  }
});

test.serial('.env is read however it was saved, and the environment wins over it', async (t) => {
  const text =
    '# Ours\r\nPORT = 4000 \r\nexport COUNTERSIGN_DATA_DIR="dätä #1"\r\nHOST=::1 # local\r\nOTHER=1\r\n';
  const given = { PORT: '4000', COUNTERSIGN_DATA_DIR: 'dätä #1', HOST: '::1' };
  const utf16 = Buffer.from(`\uFEFF${text}`, 'utf16le');
  for (const content of [text, `\uFEFF${text}`, utf16, Buffer.from(utf16).swap16(), utf16.subarray(2)]) {
    t.deepEqual(await readDotEnv(t, content), { given, faults: [], ignored: [] });
  }
  t.like(await readDotEnv(t, text, { PORT: '5000' }), { given: { PORT: '5000' } });
});

test.serial('a code page in .env matters only in a value of ours, and can be named there', async (t) => {
  const text = '# Réglages\nOTHER=é\nPORT=4000 # é\nCOUNTERSIGN_DATA_DIR=dätä\n';
  const { faults } = await readDotEnv(t, Buffer.from(text, 'latin1'));
  t.regex(faults.join('\n'), /^\.env line 4 is not UTF-8.*# encoding: windows-1252\.$/);
  t.like(await readDotEnv(t, Buffer.from(`# encoding: windows-1252\n${text}`, 'latin1')), {
    given: { PORT: '4000', COUNTERSIGN_DATA_DIR: 'dätä' },
    faults: [],
  });
});

test.serial('a line of .env that would be misread is a fault', async (t) => {
  const lines = [
    'DATABASE_URL postgres://db/app',
    'redis_url=redis://cache',
    'COUNTERSIGN_ADMIN_TOKEN=abc#def',
    'COUNTERSIGN_DATA_DIR=“data”',
    'COUNTERSIGN_ISSUER=https://${DOMAIN}',
    'set HOST=::1',
  ];
  const { faults } = await readDotEnv(t, ['PORT=1', ...lines, 'PORT=2'].join('\n'));
  t.deepEqual(
    faults.map((fault) => fault.split(':')[0]),
    [2, 3, 4, 5, 6, 7, 8].map((line) => `.env line ${line}`),
  );
});

test.serial('the variables that Kubernetes sets for a service are not taken for settings', async (t) => {
  const env = {
    COUNTERSIGN_SERVICE_HOST: '10.0.0.1',
    COUNTERSIGN_SERVICE_PORT: '80',
    COUNTERSIGN_PORT: 'tcp://10.0.0.1:80',
    COUNTERSIGN_REDIS_PORT_6379_TCP_ADDR: '10.0.0.2',
  };
  t.deepEqual(await readDotEnv(t, 'COUNTERSIGN_API_KEY=a', env), { given: {}, faults: [], ignored: [] });
  t.deepEqual((await readDotEnv(t, '', { COUNTERSIGN_PORT: '80' })).given, { COUNTERSIGN_PORT: '80' });
});

test.serial(
  'a misspelt setting is a fault that names the right one, and any other name only a warning',
  async (t) => {
    const misspelt = {
      COUNTERSIGN_ISUER: 'COUNTERSIGN_ISSUER',
      COUNTERSIGN_ISSUER_URL: 'COUNTERSIGN_ISSUER',
      COUNTERSIGN_DATABASE_URL: 'DATABASE_URL',
      COUNTERSIGN_TLS_CERTIFICATE: 'COUNTERSIGN_TLS_CERT',
    };
    for (const [name, meant] of Object.entries(misspelt)) {
      const { given } = await readDotEnv(t, `${name}=a`);
      t.throws(() => parseSettings(given), {
        message: new RegExp(`${name} is not a setting: see ${meant}$`),
      });
    }

    const { settings } = await storesFor(t);
    const { output } = await serveFor(t, {
      env: { ...settings, COUNTERSIGN_CLIENT_SECRET: 'hunter2', COUNTERSIGN_API_KEY: 'hunter2' },
    });
    t.regex(output.stdout, /"level":"warn".*"names":\["COUNTERSIGN_CLIENT_SECRET"\]/);
    t.notRegex(output.stdout, /hunter2/);
  },
);

test('the settings reference is what the schema gives (npm run docs:settings)', async (t) => {
  const page = await readFile(SETTINGS_PAGE, 'utf8');
  t.true(page.includes('COUNTERSIGN_MASTER_KEY'));
  t.is(page, await withCurrentTable(page));
});
