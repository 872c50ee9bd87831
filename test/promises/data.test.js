import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import test from 'ava';
import { decodeJwt } from 'jose';

import { createProgram } from '../../app/cli/program.ts';
import { InvalidLedger, InvalidReceipt, verifyLedger, verifyReceipt } from '../../app/index.ts';
import { send } from '../support/callers.js';
import { runCommand } from '../support/command-line.js';
import { checkPopulated } from '../support/fixture-checks.js';
import { folderFor } from '../support/processes.js';
import { run } from '../support/server.js';
import { ISSUER } from './checkout.js';
import { unpack } from './data/archive.js';
import { checkCatalog } from './data/catalog.js';
import { setClockFor } from './data/clock.js';
import { checkOwedWebhook } from './data/owed-webhook.js';
import { readRecords } from './data/records.js';
import { recordedReleases } from './releases.js';

// These are serial, since they take over the process's clock or its console.

function withAnotherDecisionTime(jwt) {
  const [header, , signature] = jwt.split('.');
  const payload = JSON.stringify({ ...decodeJwt(jwt), decided_at: '2020-01-01T00:00:00.000Z' });
  return [header, Buffer.from(payload).toString('base64url'), signature].join('.');
}

async function fileWith(t, text) {
  const path = join(await folderFor(t), 'tampered');
  writeFileSync(path, text);
  return path;
}

for (const { name, pathOf } of recordedReleases()) {
  const read = (...parts) => readFileSync(pathOf(...parts), 'utf8');
  const [keys, checkpoint, ledger] = [
    JSON.parse(read('keys.json')),
    read('checkpoint.jwt'),
    read('ledger.jsonl'),
  ];
  const lines = ledger.trim().split('\n');
  const receipts = readdirSync(pathOf('receipts'));
  const verify = (noun, path, ...more) =>
    runCommand(createProgram, [noun, 'verify', path, '--jwks', pathOf('keys.json'), '--json', ...more]);

  for (const file of receipts) {
    test.serial(`the receipt ${file} of ${name} verifies, unless it is tampered with`, async (t) => {
      const jwt = read('receipts', file);
      t.deepEqual(await verifyReceipt(jwt, keys), decodeJwt(jwt));
      t.deepEqual(JSON.parse((await verify('receipt', pathOf('receipts', file))).stdout), decodeJwt(jwt));

      const tampered = withAnotherDecisionTime(jwt);
      await t.throwsAsync(verifyReceipt(tampered, keys), { instanceOf: InvalidReceipt });
      t.regex((await verify('receipt', await fileWith(t, tampered))).error.message, /NOT valid/);
    });
  }

  test.serial(`the ledger export of ${name} verifies, unless it is tampered with`, async (t) => {
    const checkpoints = lines.filter((line) => 'checkpoint' in JSON.parse(line)).length;
    const counts = { entries: lines.length - checkpoints, checkpoints };
    const kept = ['--checkpoint', pathOf('checkpoint.jwt')];
    t.like(await verifyLedger(lines, keys, checkpoint), counts);
    t.like(JSON.parse((await verify('ledger', pathOf('ledger.jsonl'), ...kept)).stdout), counts);

    const tampered = ledger.replace('request.denied', 'request.approved');
    await t.throwsAsync(verifyLedger(tampered.split('\n'), keys, checkpoint), { instanceOf: InvalidLedger });
    t.regex((await verify('ledger', await fileWith(t, tampered), ...kept)).error.message, /NOT valid/);
  });

  test.serial(`the data folder of ${name} opens whole, and all in it still works`, async (t) => {
    const { stored_at, admin_token, catalog, populated, owed_webhook } = JSON.parse(read('secrets.json'));
    const folder = await folderFor(t);
    unpack(pathOf('data-folder.br'), folder);
    setClockFor(t, stored_at);
    const server = await run({ COUNTERSIGN_DATA_DIR: folder, COUNTERSIGN_ISSUER: ISSUER });
    t.teardown(server.close);
    t.is(server.adminToken, admin_token);

    const records = await readRecords(server);
    for (const [path, items] of Object.entries(JSON.parse(read('records.json')))) {
      t.is(records[path]?.length, items.length, path);
      t.like(records[path], items, path);
    }

    const history = (await send(server.url('/.well-known/jwks-history.json'))).body;
    t.like(history, keys);
    const approverKeys = (await server.admin('GET', '/approver-keys')).body;
    const origins = approverKeys.approvers.flatMap(({ keys }) =>
      keys.map((key) => `${key.origin} ${key.issued_by}`),
    );
    t.deepEqual([...new Set(origins)], ['first_link admin-token']);
    for (const file of ['passkey.jwt', 'agent-passkey.jwt'])
      await t.notThrowsAsync(verifyReceipt(read('receipts', file), history, { approverKeys }));
    for (const file of receipts) {
      const { jti, method, transaction_hash } = decodeJwt(read('receipts', file));
      const { text } = await server.admin('GET', `/requests/${jti}/receipt`);
      t.like(await verifyReceipt(text, history), { method, transaction_hash }, file);
    }

    await checkPopulated(t, server, populated, stored_at);
    await checkCatalog(t, server, catalog);
    await checkOwedWebhook(t, server, owed_webhook);

    const longer = (await server.admin('GET', '/ledger')).text.trim().split('\n');
    const parsed = (some) => some.map((line) => JSON.parse(line));
    t.deepEqual(parsed(longer.slice(0, lines.length)), parsed(lines));
    const { entries } = await verifyLedger(longer, history, JSON.parse(lines.at(-1)).checkpoint);
    t.true(entries > lines.length);
  });
}
