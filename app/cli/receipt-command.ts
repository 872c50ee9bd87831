import { Command } from 'commander';

import type { Approval } from '../../provider/evidence/receipts/format.ts';
import { ApiError } from './api-client.ts';
import { printJson } from './output.ts';
import { readJwt, readKeySet } from './signed-files.ts';

function whatItProves(receipt: Approval): string {
  if (receipt.method === 'policy') return 'A policy allowed it. Nobody was asked.';
  if (receipt.method === 'external_authenticator')
    return 'An external authenticator reported the approval. No passkey signed it.';
  return receipt.passkey === 'withheld'
    ? "The provider states that a passkey approved it. The passkey's own signature is left out of this copy."
    : 'A passkey signed this transaction, with its user verified.';
}

async function verify(path: string, flags: { jwks: string; json?: boolean }): Promise<void> {
  const jwt = readJwt(path, 'receipt');
  const keySet = readKeySet(flags.jwks);

  const { InvalidReceipt, verifyReceipt } = await import('../../provider/evidence/receipts/verify.ts');
  const receipt = await verifyReceipt(jwt, keySet).catch((error: unknown) => {
    throw error instanceof InvalidReceipt
      ? new ApiError(`The receipt is NOT valid: ${error.message}.`)
      : error;
  });
  if (!flags.json)
    console.log(
      `The receipt is valid. It was approved at ${receipt.decided_at}.\n${[receipt, ...(receipt.co_approvals ?? [])].map(whatItProves).join('\n')}\n`,
    );
  printJson(flags.json ? receipt : receipt.transaction);
}

export function receiptCommand(): Command {
  const parent = new Command('receipt').description('work with the receipts of approvals');
  parent
    .command('verify <file>')
    .description('check a receipt offline; - reads it from standard input')
    .requiredOption('--jwks <file>', "the provider's key set, saved from /.well-known/jwks-history.json")
    .option('--json', 'print the whole receipt as JSON')
    .action(verify);
  return parent;
}
