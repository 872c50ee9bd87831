import { pipeline } from 'node:stream/promises';

import { Command } from 'commander';

import { messageOf } from '../../adapters/errors.ts';
import { EVENT_FILTERS } from '../../provider/admin/overview/event-filters.ts';
import { ApiError, openApi } from './api-client.ts';
import { findServer } from './find-server.ts';
import { printable, printJson } from './output.ts';
import { callAdmin, listCommand, serverCommand, type Flags } from './server-command.ts';
import { readJwt, readKeySet, readLedger } from './signed-files.ts';

async function exportLedger(flags: Flags): Promise<void> {
  const { body } = await openApi(findServer(flags), 'GET', '/admin/api/ledger');
  await pipeline(body ?? [], process.stdout).catch((error: unknown) => {
    throw new ApiError(`The export is incomplete: ${messageOf(error)}`);
  });
}

async function verify(
  path: string,
  flags: { jwks: string; checkpoint?: string; json?: boolean },
): Promise<void> {
  const keySet = readKeySet(flags.jwks);
  const kept = flags.checkpoint === undefined ? undefined : readJwt(flags.checkpoint, 'checkpoint');
  const { InvalidLedger, verifyLedger } = await import('../../provider/evidence/ledger/verify.ts');
  const file = readLedger(path);
  const counts = await verifyLedger(file.lines, keySet, kept).catch((error: unknown) => {
    if (!(error instanceof InvalidLedger)) throw error;
    const verdict = `The ledger is NOT valid: ${error.message}.`;
    throw new ApiError(printable([verdict, file.hint()].filter(Boolean).join('\n')));
  });
  if (flags.json) {
    printJson(counts);
    return;
  }
  console.log(
    `The ledger is valid: ${counts.entries} entries, under ${counts.checkpoints} signed checkpoints.`,
  );
  if (kept === undefined)
    console.log('An end that was cut off at a checkpoint would show only with --checkpoint.');
}

export function ledgerCommand(): Command {
  const parent = new Command('ledger').description(
    'export the audit trail, and check that nothing in it was changed',
  );
  listCommand(
    parent,
    'list the newest events',
    '/audit-events',
    ['at', 'type', 'actor', 'request_id', 'user_id', 'detail'],
    { huge: true, filters: EVENT_FILTERS },
  );
  serverCommand(parent, 'export', 'write the whole ledger to standard output, as JSON Lines').action(
    exportLedger,
  );

  serverCommand(
    parent,
    'checkpoint',
    'print a signed checkpoint of all entries so far, to keep somewhere else',
  ).action(async (flags: Flags) => {
    const checkpoint = await callAdmin<{ jwt: string }>(flags, 'POST', '/ledger/checkpoints');
    if (flags.json) printJson(checkpoint);
    else console.log(printable(checkpoint.jwt));
  });

  parent
    .command('verify <file>')
    .description('check an export offline; - reads it from standard input')
    .requiredOption('--jwks <file>', 'the keys, saved from /.well-known/jwks-history.json')
    .option(
      '--checkpoint <file>',
      'a checkpoint that was kept elsewhere, which shows an end that was cut off',
    )
    .option('--json', 'print JSON')
    .action(verify);
  return parent;
}
