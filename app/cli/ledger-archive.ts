import type { Command } from 'commander';
import type { JSONWebKeySet } from 'jose';

import { messageOf } from '../../adapters/errors.ts';
import type { VerifiedChain } from '../../provider/evidence/ledger/verify.ts';
import { ApiError, callApi, openApi } from './api-client.ts';
import { download } from './download.ts';
import { findServer } from './find-server.ts';
import { verifyLedgerFiles } from './ledger-files.ts';
import { printable, printJson } from './output.ts';
import { callAdmin, serverCommand, type Flags } from './server-command.ts';
import { readKeySet } from './signed-files.ts';

type KeyFlags = Flags & { jwks?: string };

async function keysFor(flags: KeyFlags): Promise<JSONWebKeySet> {
  if (flags.jwks !== undefined) return readKeySet(flags.jwks);
  return callApi<JSONWebKeySet>(findServer(flags), 'GET', '/.well-known/jwks-history.json');
}

const stretchOf = ({ counts, head }: VerifiedChain): { first: number; position: number; hash: string } => ({
  first: (counts.pruned ?? 0) + 1,
  position: head.position,
  hash: head.hash,
});

function requireFile(path: string): void {
  if (path === '-') throw new ApiError('Name a file: an archive has to be on a disk before it is pruned.');
}

async function prune(flags: Flags, path: string, chain: VerifiedChain): Promise<void> {
  const stretch = stretchOf(chain);
  await callAdmin(flags, 'POST', '/ledger/prune', stretch).catch((error: unknown) => {
    throw new ApiError(
      printable(
        `${messageOf(error)}\nKeep ${path}, which is valid. To try again: countersign ledger prune ${path}`,
      ),
    );
  });
  if (flags.json) printJson({ file: path, ...stretch, pruned: true });
  else
    console.log(
      printable(
        `The ledger now starts at entry ${stretch.position + 1}. Keep ${path} safe: the server no longer has its entries.`,
      ),
    );
}

async function archive(path: string, flags: KeyFlags & { before: string; prune?: boolean }): Promise<void> {
  requireFile(path);
  const keySet = await keysFor(flags);
  const query = new URLSearchParams({ before: flags.before, prunable: String(flags.prune === true) });
  const chain = await download(
    path,
    () => openApi(findServer(flags), 'GET', `/admin/api/ledger/archive?${query.toString()}`),
    (saved) =>
      verifyLedgerFiles([saved], keySet).catch((error: unknown) => {
        throw new ApiError(`${messageOf(error)}\nNothing was saved or pruned.`);
      }),
  );
  const stretch = stretchOf(chain);
  if (!flags.json)
    console.log(
      printable(`Entries ${stretch.first} to ${stretch.position} are saved in ${path}, and verified.`),
    );
  if (flags.prune) await prune(flags, path, chain);
  else if (flags.json) printJson({ file: path, ...stretch, pruned: false });
  else console.log(printable(`Nothing was pruned. To prune them: countersign ledger prune ${path}`));
}

export function addArchiveCommands(parent: Command): void {
  const JWKS = ['--jwks <file>', "the keys to verify it with; without it, the server's own"] as const;
  serverCommand(parent, 'archive <file>', 'save the oldest entries in a new file, and verify it')
    .requiredOption('--before <date>', 'a day in UTC, which is left out, or a time with its zone')
    .option('--prune', 'then delete those entries from the server')
    .option(...JWKS)
    .action(archive);

  serverCommand(parent, 'prune <file>', 'verify an archive, and delete its entries from the server')
    .option(...JWKS)
    .action(async (path: string, flags: KeyFlags) => {
      requireFile(path);
      await prune(flags, path, await verifyLedgerFiles([path], await keysFor(flags)));
    });
}
