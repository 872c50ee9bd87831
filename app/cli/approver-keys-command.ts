import { Command } from 'commander';

import { messageOf } from '../../adapters/errors.ts';
import { changesBetween } from '../../provider/evidence/approver-keys/changes.ts';
import { parseApproverKeys, type ApproverKeys } from '../../provider/evidence/approver-keys/format.ts';
import { ApiError } from './api-client.ts';
import { oneLine, printJson } from './output.ts';
import { callAdmin, serverCommand, type Flags } from './server-command.ts';
import { readApproverKeys } from './signed-files.ts';

async function fetchKeys(flags: Flags, group: string | undefined): Promise<ApproverKeys> {
  const query = group === undefined ? '' : `?${new URLSearchParams({ group }).toString()}`;
  const answer = await callAdmin(flags, 'GET', `/approver-keys${query}`);
  try {
    return parseApproverKeys(answer);
  } catch (error) {
    throw new ApiError(oneLine(`The server's answer cannot be used: ${messageOf(error)}.`));
  }
}

async function exportKeys(flags: Flags & { group?: string }): Promise<void> {
  const keys = await fetchKeys(flags, flags.group);
  printJson(keys);
  if (keys.approvers.length === 0)
    console.error('Warning: nobody in this export has a passkey, so no receipt will verify with it.');
}

async function showChanges(path: string, laterPath: string | undefined, flags: Flags): Promise<void> {
  const earlier = readApproverKeys(path);
  const later = laterPath === undefined ? await fetchKeys(flags, earlier.group) : readApproverKeys(laterPath);
  if ((earlier.since ?? later.since) !== undefined || earlier.group !== later.group)
    throw new ApiError('Compare two whole exports, or two of the same group.');

  const changes = changesBetween(earlier, later);
  if (flags.json) printJson(changes);
  else for (const { username, message } of changes) console.log(oneLine(`${username}: ${message}`));
  if (changes.length > 0) {
    throw new ApiError(
      `${changes.length} ${changes.length === 1 ? 'change' : 'changes'} since ${earlier.exported_at}. Before you pin a new key, have its owner read you its fingerprint.`,
    );
  }
  if (!flags.json) console.log(`Nothing has changed since ${earlier.exported_at}.`);
}

export function approverKeysCommand(): Command {
  const parent = new Command('approver-keys').description(
    "export the approvers' public keys, for a verifier to pin",
  );
  serverCommand(parent, 'export', "print every user's passkeys, past ones too, as JSON")
    .option('--group <name>', 'only the members of this group')
    .action(exportKeys);
  serverCommand(
    parent,
    'changes <earlier> [later]',
    'compare an earlier export with the server, or with a later export; exits with 1 if they differ',
  ).action(showChanges);
  return parent;
}
