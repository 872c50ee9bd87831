import { pipeline } from 'node:stream';

import { CsvError, parse } from 'csv-parse';
import type { z } from 'zod';

import type { ApproverKeys } from '../../approver-keys/format.ts';
import { approvalsIn, InvalidReceipt } from '../../receipts/format.ts';
import {
  InvalidEvidence,
  receiptLineSchema,
  requestLineSchema,
  type ListedFile,
  type RequestLine,
} from '../format.ts';
import { COLUMNS, rowOf, shownSchema } from '../rows.ts';
import { storiesIn, type Story } from '../stories.ts';
import { excuseFor, type Aftermath } from './aftermath.ts';
import { MOST_BYTES, parsedJson, shaped, type SignedFiles } from './files.ts';
import { addNamed, countApprovals, noFindings, type Findings } from './findings.ts';
import { checkCommitment, checkedReceipt, checkNames, checkUserAndTimes } from './request.ts';
import { entriesIn } from './stretch.ts';

// The ledger says which requests there are, and in which order. The three files are read alongside it.

async function* recordsOf<T>(
  files: SignedFiles,
  name: ListedFile,
  schema: z.ZodType<T>,
): AsyncGenerator<T, undefined> {
  let number = 0;
  // What an agent sent may be nested as deep as exact JSON allows, and here it lies deeper still.
  for await (const line of files.lines(name))
    yield parsedJson(schema, line, `line ${++number} of ${name}`, (text) => JSON.parse(text));
}

async function* csvRowsOf(files: SignedFiles): AsyncGenerator<string[], undefined> {
  const parser = parse({ bom: true, record_delimiter: '\r\n', max_record_size: MOST_BYTES });
  try {
    yield* pipeline(files.chunks('requests.csv'), parser, () => undefined) as AsyncIterable<string[]>;
  } catch (error) {
    throw error instanceof CsvError
      ? new InvalidEvidence(`requests.csv is malformed (${error.message})`)
      : error;
  }
}

function compareRow(found: string[] | undefined, expected: readonly string[]): void {
  if (found?.length !== expected.length) throw new InvalidEvidence('requests.csv lacks a row');
  const at = expected.findIndex((cell, index) => cell !== found[index]);
  const quoted = (cell = ''): string => JSON.stringify(cell.slice(0, 200));
  if (at >= 0)
    throw new InvalidEvidence(
      `requests.csv has ${quoted(found[at])} as its ${String(COLUMNS[at])}, where ${quoted(expected[at])} belongs`,
    );
}

function noteMissing({ missing }: Findings, story: Story, aftermath: Aftermath): void {
  const excuse = excuseFor(story, aftermath);
  if (!excuse)
    throw new InvalidEvidence(
      `request ${story.id} was left out: the ledger has it as ${story.outcome}, and shows no deletion or sweep that took it`,
    );
  if (story.outcome === 'approved') addNamed(missing[excuse], story.id);
  else missing.not_approved++;
}

export async function checkRows(
  files: SignedFiles,
  aftermath: Aftermath,
  pinned: ApproverKeys | undefined,
): Promise<Findings> {
  const findings = noFindings();
  const pinnedNames = new Map(pinned?.approvers.map(({ id, username }) => [id, username]));
  const lines = recordsOf(files, 'requests.jsonl', requestLineSchema);
  const receipts = recordsOf(files, 'receipts.jsonl', receiptLineSchema);
  const rows = csvRowsOf(files);
  const seen = new Set<string>();

  async function nextReceipt({ id }: Story): Promise<string> {
    const { value } = await receipts.next();
    if (value?.request_id !== id) throw new InvalidEvidence('the receipt was left out');
    return value.jwt;
  }

  async function checkRow(story: Story, line: RequestLine): Promise<void> {
    if (seen.has(story.id)) throw new InvalidEvidence('the ledger has it twice');
    seen.add(story.id);
    const jwt = story.outcome === 'approved' ? await nextReceipt(story) : undefined;
    const receipt = jwt === undefined ? undefined : await checkedReceipt(story, jwt, files.keySet, pinned);
    const transaction = receipt?.transaction ?? line.transaction ?? {};
    if (!checkCommitment(story, transaction)) findings.partly_committed++;
    checkNames(line, pinnedNames);

    const shown = shaped(shownSchema, transaction, 'the transaction');
    if (receipt) checkUserAndTimes(story, receipt, shown);
    const approvals = receipt ? approvalsIn(receipt) : [];
    const withdrawn = aftermath.withdrawn.get(story.id);
    compareRow((await rows.next()).value, rowOf({ story, shown, names: line.names, approvals, withdrawn }));
    findings.requests[story.outcome]++;
    if (receipt) countApprovals(findings, story.id, approvals);
  }

  try {
    compareRow((await rows.next()).value, COLUMNS);
    let { value: line } = await lines.next();
    for await (const story of storiesIn(entriesIn(files), files.manifest)) {
      if (line?.request_id !== story.id) {
        noteMissing(findings, story, aftermath);
        continue;
      }
      await checkRow(story, line).catch((error: unknown) => {
        if (!(error instanceof InvalidEvidence || error instanceof InvalidReceipt)) throw error;
        const about = error instanceof InvalidReceipt ? 'the receipt fails: ' : '';
        throw new InvalidEvidence(`for request ${story.id}, ${about}${error.message}`);
      });
      ({ value: line } = await lines.next());
    }

    const extra =
      line?.request_id ??
      (await receipts.next()).value?.request_id ??
      (await rows.next()).value?.[COLUMNS.indexOf('request_id')];
    if (extra !== undefined)
      throw new InvalidEvidence(
        `it holds a row or a receipt that the ledger does not call for, with the id "${extra}"`,
      );
    return findings;
  } finally {
    await Promise.all([lines, receipts, rows].map((reader) => reader.return(undefined)));
  }
}
