import { createHash } from 'node:crypto';

import { stringify } from 'csv-stringify/sync';

import { epochSeconds } from '../../../adapters/oidc/model.ts';
import { hashAt } from '../../../adapters/postgres/ledger.ts';
import { openSpool, type Spool } from '../../../adapters/spool.ts';
import { zipOf, type Content } from '../../../adapters/zip/write.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { exportApproverKeys } from '../approver-keys/export.ts';
import { linesOf } from '../ledger/export.ts';
import { checkpoint } from '../ledger/sealing.ts';
import { keyHistory, signDocument } from '../sign-document.ts';
import { LISTED_FILES, MANIFEST, MANIFEST_TYPE, type ListedFile, type Manifest } from './format.ts';
import { gatherRequests } from './gather.ts';
import { planExport, type Plan } from './plan.ts';
import { readmeOf, type Tally } from './readme.ts';
import { COLUMNS } from './rows.ts';
import { fileNameOf } from './words.ts';

type Pieces = AsyncIterable<string | Buffer> | Iterable<string>;

const csvOf = (rows: string[][]): string => stringify(rows, { record_delimiter: 'windows' });
const jsonLinesOf = (records: object[]): string => records.map((one) => `${JSON.stringify(one)}\n`).join('');
const readable = (value: object): string[] => [`${JSON.stringify(value, null, 2)}\n`];

/** One pass over the requests feeds three files, so two of them wait on the disk for their turn in the ZIP. */
function filesOf(runtime: Runtime, plan: Plan, csv: Spool, requests: Spool): [string, Content][] {
  const { period, stretch, prunedAt } = plan;
  const { issuer } = runtime.rules;
  const tally: Tally = { rows: 0, missing: 0, prunedAt };
  const people = new Set(period.user === null ? [] : [period.user]);
  const files: Partial<Manifest['files']> = {};
  let last = Math.max(stretch.last, plan.toEntry);

  const contents: Record<ListedFile, () => Pieces | Promise<Pieces>> = {
    async *'receipts.jsonl'() {
      // Without the byte-order mark, Excel reads the file in the system's code page.
      await csv.write(`\uFEFF${csvOf([[...COLUMNS]])}`);
      for await (const { kept, missing } of gatherRequests(runtime, plan)) {
        tally.rows += kept.length;
        tally.missing += missing;
        for (const { id } of kept.flatMap(({ line }) => line.names)) people.add(id);
        await csv.write(csvOf(kept.map(({ row }) => row)));
        await requests.write(jsonLinesOf(kept.map(({ line }) => line)));
        yield jsonLinesOf(kept.flatMap(({ line: { request_id }, jwt }) => (jwt ? { request_id, jwt } : [])));
      }
    },
    'requests.jsonl': () => requests.chunks(),
    'requests.csv': () => csv.chunks(),
    async 'ledger.jsonl'() {
      // The verifier believes that a request was erased or swept only if the ledger shows it, and that came later.
      if (tally.missing > 0) last = (await checkpoint(runtime))?.position ?? last;
      return linesOf(runtime, { ...stretch, last });
    },
    'keys.json': async () => readable(await keyHistory(runtime)),
    'approver-keys.json': async () => readable(await exportApproverKeys(runtime, { userIds: [...people] })),
    'README.txt': () => [readmeOf(issuer, period, tally)],
  };

  async function* measured(name: ListedFile): AsyncGenerator<Buffer> {
    const hash = createHash('sha256');
    let bytes = 0;
    for await (const piece of await contents[name]()) {
      const chunk = Buffer.from(piece);
      hash.update(chunk);
      bytes += chunk.length;
      yield chunk;
    }
    files[name] = { bytes, sha256: hash.digest('hex') };
  }

  async function* manifest(): AsyncGenerator<Buffer> {
    const { position, hash } = stretch.after;
    const end = { position: last, hash: await hashAt(runtime.db, last) };
    const ledger = { after: { position, hash }, as_of: stretch.last, last: end };
    const claims = { format: 1, iss: issuer, iat: epochSeconds(), ...period, ledger, files };
    yield Buffer.from(`${await signDocument(runtime, MANIFEST_TYPE, claims)}\n`);
  }

  return [
    ...LISTED_FILES.map((name): [string, Content] => [name, () => measured(name)]),
    [MANIFEST, manifest],
  ];
}

async function* zipFor(runtime: Runtime, plan: Plan): AsyncGenerator<Buffer> {
  const spools: Spool[] = [];
  const spool = (): Promise<Spool> => openSpool().then((one) => (spools.push(one), one));
  try {
    yield* zipOf(filesOf(runtime, plan, await spool(), await spool()));
  } catch (err) {
    // The answer has begun, so all that the caller sees is a connection that ends early.
    runtime.log.warn({ err }, 'an export of evidence broke off');
    throw err;
  } finally {
    await Promise.all(spools.map((one) => one.close()));
  }
}

/** A period as one ZIP, and a name for it. Bad input is refused before the first byte. */
export async function exportEvidence(
  runtime: Runtime,
  actor: string,
  query: unknown,
): Promise<{ name: string; zip: AsyncIterable<Buffer> }> {
  const plan = await planExport(runtime, actor, query);
  return { name: fileNameOf(plan.period), zip: zipFor(runtime, plan) };
}
