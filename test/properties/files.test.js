import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import test from 'ava';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';

import { linesIn } from '../../adapters/spool.ts';
import { readJsonFile } from '../../app/cli/json-file.ts';
import { readApproverKeys, readJwt, readKeySet, readLedger } from '../../app/cli/signed-files.ts';
import { openUserFile } from '../../app/cli/user-file.ts';
import { readEnvironment } from '../../app/settings/environment.ts';
import { decodeTextFile, readTextLines } from '../../app/text-file.ts';
import { FORMAT, readExport, writeExport } from '../../app/transfer/file.ts';
import { cellOf } from '../../provider/admin/users/spreadsheet-cells.ts';
import { verifyLedger } from '../../provider/evidence/ledger/verify.ts';
import { RECEIPT_TYPE } from '../../provider/evidence/receipts/format.ts';
import { verifyReceipt } from '../../provider/evidence/receipts/verify.ts';
import { canonicalHashOf } from '../../provider/input/canonical-hash.ts';
import { removeFolder, scratchFolder } from '../support/stores.js';
import { damaged, spoiled, stretched } from './awkward.js';
import { forAll } from './runs.js';

// The readers of files that people save. The tests are serial because they share one file.

const folder = await scratchFolder();

const FILE = join(folder, '.env');

function saved(contents) {
  writeFileSync(FILE, contents);
  return FILE;
}

/** What was read, or undefined for a refusal that the command line prints as a message. */
async function outcomeOf(read) {
  try {
    return await read();
  } catch (error) {
    if (['StartupError', 'ApiError', 'InvalidReceipt'].includes(error.name)) return undefined;
    throw error;
  }
}

const usersIn = async (path) => Array.fromAsync((await openUserFile(path, {})).entries);

const { privateKey, publicKey } = await generateKeyPair('ES256');
const keySet = { keys: [{ ...(await exportJWK(publicKey)), kid: 'a' }] };
const transaction = {
  ...{ issuer: 'https://id.example', id: 'a', client: { id: 'a', name: 'A' }, subject: 'a' },
  ...{ created_at: '2020-01-01T00:00:00Z', expires_at: '2020-01-01T00:05:00Z' },
  ...{ required_acr: [], authorization_details: [], quorums: [{ group: 'a', quorum: 1 }] },
};
const vote = { approver: 'a', decided_at: '2020-01-01T00:01:00Z', acr: null, amr: ['a'] };
const relayed = { ...vote, method: 'external_authenticator', authenticator: { id: 'a', name: null } };
const RECEIPT = {
  ...{ iss: transaction.issuer, jti: 'a', decision: 'approve', ...relayed, transaction },
  transaction_hash: canonicalHashOf(transaction).toString('base64url'),
  co_approvals: [{ ...relayed, approver: 'b' }],
};
const receiptOf = (payload) =>
  new SignJWT(payload).setProtectedHeader({ alg: 'ES256', typ: RECEIPT_TYPE, kid: 'a' }).sign(privateKey);
const jwt = await receiptOf(RECEIPT);

const startedIn = process.cwd();
test.before(() => process.chdir(folder));
test.after.always(() => {
  process.chdir(startedIn);
  return removeFolder(folder);
});

const READERS = {
  '.env': [
    readEnvironment,
    '# coding: latin1\nexport PORT = "3000" # a\nCOUNTERSIGN_ISSUER=http://localhost\n',
  ],
  'a JSON file': [readJsonFile, '// encoding: utf-8\n{"a": [1, "é",], /* b */}\r\n'],
  'a file with a JWT': [(path) => readJwt(path, 'receipt'), '{"position": 1, "jwt": "a.b.c"}\n', '"a.\nb.c"'],
  'a file of approver keys': [
    readApproverKeys,
    '{"type": "countersign-approver-keys", "issuer": "a", "exported_at": "2020-01-01T00:00:00Z", "approvers": [{"id": "a", "username": "a", "groups": [], "disabled": false, "keys": []}]}',
  ],
  'a table of users': [
    usersIn,
    'sep=;\nUser;Groups;DOB;claims;claims.a\r\n"a ""b""";c,d;3 Mar 1980;{"b":1};e\n',
  ],
  'a list of users': [
    usersIn,
    '{"username":"a","claims":{"birthdate":"3 Mar 1980"}} ,\n// b\n{"username":"c"}\n',
  ],
};

for (const [name, [read, ...valid]] of Object.entries(READERS)) {
  test.serial(`${name} is read, or refused with a message, whatever it holds`, async (t) => {
    for (const contents of valid) t.truthy(await read(saved(contents)));
    const bytes = fc.oneof(
      { arbitrary: damaged(...valid), weight: 4 },
      fc
        .tuple(fc.constantFrom('', 'fffe', 'feff', '0000', 'efbbbf'), fc.uint8Array())
        .map(([mark, rest]) => Buffer.concat([Buffer.from(mark, 'hex'), rest])),
    );
    const reading = (contents) => outcomeOf(() => read(saved(contents)));
    await forAll(t, { runs: 150 }, bytes, reading);
    await forAll(t, { runs: 8 }, fc.noShrink(stretched(5000, ...valid)), reading);
  });
}

test.serial('text is the same in every Unicode form and line end, read whole or a line at a time', (t) => {
  const line = fc.string({ unit: fc.constantFrom('a', ' ', 'é', '中', '😀', '\u0A0D'), maxLength: 4 });
  const cases = fc.record({
    lines: fc.array(line, { minLength: 1, maxLength: 5 }),
    encoding: fc.constantFrom('utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'),
    addBOM: fc.boolean(),
    end: fc.constantFrom('\n', '\r\n', '\r', '\r\r\n'),
    // A file is read 64 KiB at a time, and this puts the seam among the lines.
    beforeSeam: fc.nat(12),
  });
  return forAll(t, { runs: 100 }, cases, async ({ lines, encoding, addBOM, end, beforeSeam }) => {
    const all = ['a'.repeat(65_536 / iconv.encode('a', encoding).length - beforeSeam), ...lines, 'z'];
    const path = saved(iconv.encode(all.join(end), encoding, { addBOM }));
    assert.deepEqual(decodeTextFile(path).split('\n'), all);
    assert.deepEqual(await Array.fromAsync(readTextLines(path)), all);
  });
});

test.serial(
  "an upload's lines are the same however it is cut into chunks, and a long one stays too long",
  (t) => {
    const chunks = fc.array(fc.string({ unit: fc.constantFrom('a', 'a', 'b', '\n') }));
    return forAll(t, { runs: 300 }, chunks, async (all) => {
      const lines = await Array.fromAsync(
        linesIn(
          all.map((chunk) => Buffer.from(chunk)),
          4,
        ),
        String,
      );
      const judged = (line) => (line.length > 4 ? 'too long' : line);
      assert.deepEqual(
        lines.map(judged),
        (all.join('').match(/.*\n|.+/g) ?? []).map((line) => judged(line.trim())),
      );
    });
  },
);

test.serial('a million carriage returns are as many lines', (t) => {
  t.is(decodeTextFile(saved(`a${'\r'.repeat(1e6)}b`)), `a${'\n'.repeat(1e6)}b`);
});

test.serial('a table gives the values that were written, with any delimiter and quoting', (t) => {
  const value = fc
    .string({ unit: fc.constantFrom(...`ab1é,;|"'= \n`), maxLength: 6 })
    .map((one) => `${one}z`.trim());
  const rows = fc.array(fc.tuple(value, value), { minLength: 1, maxLength: 3 });
  const style = fc.record({
    delimiter: fc.constantFrom(...',;\t|'),
    quoted: fc.boolean(),
    bom: fc.boolean(),
  });
  return forAll(t, { runs: 150 }, fc.tuple(rows, style), async ([all, options]) => {
    const table = stringify([['username', 'claims.note'], ...all.map((row) => row.map(cellOf))], options);
    assert.deepEqual(
      (await usersIn(saved(table))).map(({ user }) => user),
      all.map(([username, note]) => ({ username, claims: { note } })),
    );
  });
});

test.serial('a setting in .env has the value that was written, or its line is named', (t) => {
  const value = fc.string({ unit: fc.constantFrom(...'ab:/=#$ é'), minLength: 1, maxLength: 6 });
  const form = fc.constantFrom(
    'N=V',
    'export N = "V" # a',
    "N='V'",
    'N=`V`',
    'set N=V',
    '$env:N="V"',
    'N V',
    'N="V',
  );
  const examples = ['a a#', '#a'].map((one) => [one, 'N=V']);
  return forAll(t, { runs: 300, examples }, fc.tuple(value, form), ([one, line]) => {
    // Without quotes, a # after a space starts a comment.
    fc.pre(one === one.trim() && (/["'`]/.test(line) || !/ #/.test(line.replace('V', () => one))));
    const name = 'COUNTERSIGN_REDIS_PREFIX';
    saved(`OTHER=1\n${line.replace('V', () => one).replace('N', name)}\n`);
    const { given, faults } = readEnvironment();
    if (faults.length > 0) assert.match(faults.join(), /^\.env line 2: /);
    else if (line === 'N V') assert.match(one, /^=/);
    else assert.equal(given[name], one);
  });
});

test.serial('an export that is damaged anywhere is refused, or still gives what was written', async (t) => {
  const entries = [
    { format: FORMAT, exported_at: '2030-01-01T00:00:00Z', migrations: ['a'] },
    { table: 'users', columns: ['id', 'name'] },
    ['a', null],
    ['b', 'é\n'],
    { counter: 'a', next: '3' },
  ];
  await writeExport(FILE, [entries]);
  t.deepEqual(await Array.fromAsync(readExport(FILE)), entries);
  const whole = readFileSync(FILE, 'utf8');
  const cut = fc.nat(whole.length).map((length) => whole.slice(0, length));
  await forAll(t, { runs: 200 }, fc.oneof(damaged(whole), cut), async (contents) => {
    const read = await outcomeOf(() => Array.fromAsync(readExport(saved(contents))));
    if (read) assert.deepEqual(read, entries);
  });
});

test.serial('a damaged receipt or key set is refused, or still proves the same', async (t) => {
  const verify = async (receipt, keys) => {
    const read = await outcomeOf(() =>
      verifyReceipt(readJwt(saved(receipt), 'receipt'), readKeySet(saved(JSON.stringify(keys)))),
    );
    if (read) assert.deepEqual(read, RECEIPT);
    return read;
  };
  t.truthy(await verify(jwt, keySet));
  await forAll(t, { runs: 150 }, damaged(jwt), (receipt) => verify(receipt, keySet));
  await forAll(t, { runs: 100 }, spoiled(keySet), (keys) => verify(jwt, keys));
});

test.serial('whatever a receipt is signed with a trusted key to say, checking it gives a verdict', (t) => {
  const passkey = Object.fromEntries(
    ['credential_id', 'public_key', 'nonce', 'authenticator_data', 'client_data_json', 'signature'].map(
      (name) => [name, 'AAAA'],
    ),
  );
  const forged = { ...RECEIPT, method: 'passkey', passkey };
  return forAll(t, { runs: 200 }, spoiled(forged), async (payload) => {
    const receipt = await receiptOf({ ...payload }).catch(() => fc.pre(false));
    assert.equal(await outcomeOf(() => verifyReceipt(receipt, keySet)), undefined);
  });
});

test.serial('a ledger that was saved in another form is told from one that was changed', async (t) => {
  async function hintFor(contents) {
    const file = readLedger(saved(contents));
    await t.throwsAsync(verifyLedger(file.lines, keySet), { name: 'InvalidLedger' });
    return file.hint();
  }
  const entry = { position: 1, actor: 'Åsa' };
  const line = JSON.stringify(entry);
  for (const contents of [`[${line}]`, JSON.stringify(entry, null, 2), `${line},`, `# ledger\n${line}`])
    t.regex(await hintFor(contents), /one JSON object on each line/, contents);
  t.regex(await hintFor(Buffer.from(`\n${line}`, 'latin1')), /line 2 is not UTF-8/);
  for (const contents of [line, line.slice(0, 13), '']) t.is(await hintFor(contents), undefined, contents);
});

test.serial('a file without keys is no key set', (t) => {
  for (const contents of ['{}', '{"keys":[]}', '{"keys":[null]}'])
    t.throws(() => readKeySet(saved(contents)), { message: /is not a key set/ });
});
