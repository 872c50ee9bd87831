// Exporting a period in which every request was approved with a passkey, and verifying that offline.
import assert from 'node:assert/strict';
import { createWriteStream, statSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';

import { parseApproverKeys } from '../../provider/evidence/approver-keys/format.ts';
import { verifyEvidence } from '../../provider/evidence/period/verify.ts';
import { enrolled } from '../support/person.js';
import { times } from '../support/until.js';
import { drive, megabytes, rounded } from './measure.js';
import { ISSUER, newSite } from './site.js';

const REQUESTS = 5000;
const PEOPLE = 100;
const CALLERS = 8;

async function secondsOf(work) {
  const started = performance.now();
  await work();
  return rounded((performance.now() - started) / 1000, 1);
}

export async function evidence(bench) {
  const { server, admin, adminToken, calls } = await newSite(bench, { users: PEOPLE });
  const pages = { ...admin, issuer: ISSUER };
  const browsers = await times(PEOPLE, (at) => enrolled(pages, { id: `u${at}` }));
  const from = new Date().toISOString();
  await drive(REQUESTS, CALLERS, async (index) => {
    const user = `u${index % PEOPLE}`;
    const asked = await calls.ask(server, user);
    await browsers[index % PEOPLE].approve({ id: await calls.list(server, user) });
    await calls.redeem(server, user, asked);
  });

  const path = join(bench.folder, 'period.zip');
  const before = await server.usage();
  const exporting = await secondsOf(async () => {
    const { statusCode, body } = await server.http.request({
      method: 'GET',
      path: `/admin/api/evidence?from=${from}`,
      headers: { authorization: `Bearer ${adminToken}` },
    });
    assert.equal(statusCode, 200);
    await pipeline(body, createWriteStream(path));
  });
  const after = await server.usage();

  const approverKeys = parseApproverKeys((await admin.admin('GET', '/approver-keys')).body);
  const verifying = await secondsOf(async () =>
    assert.equal((await verifyEvidence(path, { approverKeys })).signed, REQUESTS),
  );
  console.log(`\nA period with ${REQUESTS} requests, each approved with a passkey`);
  console.table([
    {
      'export s': exporting,
      'verify s': verifying,
      'ZIP MB': rounded(statSync(path).size / 2 ** 20, 1),
      'server MB before': megabytes(before.rss),
      after: megabytes(after.rss),
    },
  ]);
}
