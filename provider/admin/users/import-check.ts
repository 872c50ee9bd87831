import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';

import { sha256 } from '../../../adapters/crypto/bearer-values.ts';
import type { UserFields } from '../../../adapters/postgres/users.ts';
import { linesIn, type Spool } from '../../../adapters/spool.ts';
import { parseExactJson } from '../../input/exact-json.ts';
import { isObject } from '../../input/json.ts';
import { invalidField, Refusal } from '../../refusal.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { handlesOf } from '../../registry/users/handles.ts';
import { userFieldsOf } from '../../registry/users/saving.ts';
import { parseUser, type UserInput } from '../../registry/users/user.ts';
import { MAX_FAULTS, type LineFault } from './import-report.ts';

const MAX_LINE_KIB = 256;
// Each statement takes one batch, and has to stay short on a busy database.
const BATCH_USERS = 500;
const BATCH_CHARACTERS = 512 * 1024;

/** A valid user, with all that can be worked out before a transaction is open. */
export interface Candidate {
  line: number;
  user: UserFields;
  handles: { field: string; hash: string; lookalikes: string[] }[];
}

export interface Checked {
  users: number;
  admins: number;
  faults: LineFault[];
}

/** Undefined for a blank line. */
function userIn({ rules }: Runtime, bytes: Buffer): UserInput | undefined {
  if (bytes.length > MAX_LINE_KIB * 1024) throw invalidField('user', `is larger than ${MAX_LINE_KIB} KiB`);
  if (!isUtf8(bytes)) throw invalidField('user', 'is not valid UTF-8');
  // Trimming also takes away a byte-order mark.
  const text = bytes.toString().trim();
  if (text === '') return undefined;
  const body = parseExactJson(text, 'user');
  if (!isObject(body)) throw invalidField('user', 'must be one JSON object');
  return parseUser(body, rules.phoneRegion);
}

async function candidateOf(runtime: Runtime, line: number, input: UserInput): Promise<Candidate> {
  const user = await userFieldsOf(runtime, input.id ?? randomUUID(), input);
  const handles = handlesOf(user, runtime.rules.phoneRegion).map(({ field, handle, lookalikes }) => ({
    field,
    hash: sha256(handle),
    lookalikes: lookalikes.filter((other) => other !== handle).map(sha256),
  }));
  return { line, user, handles };
}

/** Parses each line of `upload`, and writes the valid users to `batches`. It uses no store. */
export async function checkLines(
  runtime: Runtime,
  { upload, batches, dryRun }: { upload: Spool; batches: Spool; dryRun: boolean },
  advance: (bytes: number) => void,
): Promise<Checked> {
  const checked: Checked = { users: 0, admins: 0, faults: [] };
  let [line, bytesRead, characters] = [0, 0, 0];
  const batch: string[] = [];
  const flush = async (): Promise<void> => {
    if (batch.length > 0) await batches.write(`[${batch.splice(0).join(',')}]\n`);
    characters = 0;
  };

  for await (const bytes of linesIn(upload.chunks(), MAX_LINE_KIB * 1024)) {
    line++;
    advance((bytesRead += bytes.length + 1));
    let input: UserInput | undefined;
    try {
      input = userIn(runtime, bytes);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const faults = error.faults.length > 0 ? error.faults : [{ field: '', message: error.message }];
      checked.faults.push(...faults.slice(0, MAX_FAULTS).map((fault) => ({ line, ...fault })));
      if (checked.faults.length >= MAX_FAULTS) break;
    }
    if (!input) continue;

    // Hashing a code is slow by design, and wasted on a user who will not be kept.
    if (dryRun || checked.faults.length > 0) delete input.user_code;
    const text = JSON.stringify(await candidateOf(runtime, line, input));
    checked.users++;
    if (input.admin) checked.admins++;
    characters += text.length;
    if (batch.push(text) === BATCH_USERS || characters > BATCH_CHARACTERS) await flush();
  }
  await flush();
  return checked;
}

export async function* batchesIn(batches: Spool): AsyncGenerator<Candidate[]> {
  for await (const line of linesIn(batches.chunks())) yield JSON.parse(line.toString()) as Candidate[];
}
