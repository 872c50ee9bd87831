import { statSync } from 'node:fs';

import { messageOf } from '../../adapters/errors.ts';
import { linesIn, openSpool, type Spool } from '../../adapters/spool.ts';
import {
  describeFault,
  firstFaults,
  MAX_FAULTS,
  type ImportOutcome,
  type LineFault,
  type Progress,
} from '../../provider/admin/users/import-report.ts';
import { ApiError, uploadToApi, type Connection } from './api-client.ts';
import { findServer } from './find-server.ts';
import { printable, printJson } from './output.ts';
import { progressBar, type ProgressBar } from './progress-bar.ts';
import type { Flags } from './server-command.ts';
import { openUserFile, type UserFile } from './user-file.ts';
import type { TableOptions } from './user-table.ts';

export type ImportFlags = Flags & TableOptions & { dryRun?: boolean; encoding?: string };

interface Staged {
  users: number;
  bytes: number;
  faults: LineFault[];
}

interface AnswerLine {
  progress?: Progress;
  outcome?: ImportOutcome;
  problem?: { detail: string; errors: LineFault[] };
}

const WRITE_CHARACTERS = 64 * 1024;
const STAGES = { checking: 'Checking', storing: 'Storing' };

const count = (number: number, noun: string): string =>
  `${number.toLocaleString('en')} ${noun}${number === 1 ? '' : 's'}`;

/** Writes each user on the line that has their row's number, so that the server's faults name the right row. */
async function stage({ entries }: UserFile, spool: Spool): Promise<Staged> {
  const staged: Staged = { users: 0, bytes: 0, faults: [] };
  let [text, at] = ['', 1];
  const flush = async (): Promise<void> => {
    await spool.write(text);
    staged.bytes += Buffer.byteLength(text);
    text = '';
  };
  for await (const { line, user, faults } of entries) {
    staged.faults.push(...faults);
    if (staged.faults.length >= MAX_FAULTS) break;
    if (!user) continue;
    text += '\n'.repeat(line - at) + JSON.stringify(user);
    at = line;
    staged.users++;
    if (text.length > WRITE_CHARACTERS) await flush();
  }
  await flush();
  return staged;
}

async function send(
  server: Connection,
  { spool, bytes, dryRun }: { spool: Spool; bytes: number; dryRun: boolean },
  bar: ProgressBar,
): Promise<AnswerLine> {
  async function* chunks(): AsyncGenerator<Buffer> {
    let sent = 0;
    for await (const chunk of spool.chunks()) {
      yield chunk;
      bar.show('Sending', (sent += chunk.length), bytes);
    }
  }
  const { body } = await uploadToApi(server, `/admin/api/users/import?dry_run=${String(dryRun)}`, chunks());
  let cause = 'it ended early';
  try {
    for await (const line of body ? linesIn(body) : []) {
      const { progress, ...end } = JSON.parse(line.toString()) as AnswerLine;
      if (progress) bar.show(STAGES[progress.stage], progress.done, progress.total);
      else if (end.outcome ?? end.problem) return end;
    }
  } catch (error) {
    cause = messageOf(error);
  }
  const doubt = dryRun ? '' : ' Either all users were imported or none: --dry-run shows which.';
  throw new ApiError(`The server's answer broke off (${cause}).${doubt}`);
}

/** The outcome, or the faults that this side and the server found between them. */
async function attempt(
  server: Connection,
  file: UserFile,
  dryRun: boolean,
  bar: ProgressBar,
): Promise<ImportOutcome | LineFault[]> {
  const spool = await openSpool();
  try {
    const { users, bytes, faults } = await stage(file, spool);
    if (users === 0 && faults.length === 0) throw new ApiError('The file holds no users.');
    if (users === 0 || faults.length >= MAX_FAULTS) return firstFaults(faults);

    // With faults of its own the file is still tried, so that one run shows all that is wrong with it.
    const { outcome, problem } = await send(
      server,
      { spool, bytes, dryRun: dryRun || faults.length > 0 },
      bar,
    );
    if (outcome && faults.length === 0) return outcome;
    if (problem?.errors.length === 0) throw new ApiError(printable(`The import failed: ${problem.detail}.`));
    const isNew = ({ line, field }: LineFault): boolean =>
      !faults.some((known) => known.line === line && known.field === field);
    return firstFaults([...faults, ...(problem?.errors.filter(isNew) ?? [])]);
  } finally {
    bar.clear();
    await spool.close();
  }
}

function sizeOf(path: string): number {
  try {
    return path === '-' ? 0 : statSync(path).size;
  } catch {
    // Reading it will say what is wrong.
    return 0;
  }
}

export async function importUsers(path: string, flags: ImportFlags): Promise<void> {
  const server = findServer(flags);
  const [bar, size] = [progressBar(), sizeOf(path)];
  const file = await openUserFile(path, {
    ...flags,
    onBytes: (read) => bar.show('Reading', read, size),
  }).finally(() => bar.clear());
  const result = await attempt(server, file, flags.dryRun === true, bar);
  const { notes, unit } = file;
  if (!flags.json) for (const note of notes) console.error(note);

  if (Array.isArray(result)) {
    if (flags.json) printJson({ errors: result, notes });
    else for (const fault of result) console.error(printable(describeFault(fault, unit)));
    const found =
      result.length < MAX_FAULTS ? count(result.length, 'fault') : `at least ${MAX_FAULTS} faults`;
    throw new ApiError(`No user was imported: the file has ${found}.`);
  }
  if (flags.json) {
    printJson({ ...result, notes });
    return;
  }
  const users =
    count(result.users, 'user') + (result.admins > 0 ? `, with ${count(result.admins, 'admin')}` : '');
  console.log(result.dry_run ? `Would import ${users}. Nothing was changed.` : `Imported ${users}.`);
}
