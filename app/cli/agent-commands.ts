import { Command } from 'commander';

import { addParamFlags, resourceIn } from './action-flags.ts';
import type { AskFlags } from './ask.ts';
import { wholeNumber } from './body-flags.ts';

export function askCommand(): Command {
  const asking = new Command('ask')
    .description('ask for approval with COUNTERSIGN_API_KEY, wait, and run a command only if it is given')
    .usage('--action <name> [options] -- COMMAND [ARGUMENTS...]')
    .argument(
      '[command...]',
      'what to run; its exit status is passed on, and 77 means that it was not approved',
    )
    .requiredOption('--action <name>', 'what is asked for, as policies match it')
    .option('--resource <type:id>', 'what it is done to', resourceIn);
  return addParamFlags(asking)
    .option(
      '--unbound <path>',
      "a file in the command's arguments that may change during the wait, such as a log; may be repeated",
      (path: string, before?: string[]) => [...(before ?? []), path],
    )
    .option('--risk <level>', 'low, medium, high or critical')
    .option('--message <text>', 'a line for the approver')
    .option('--timeout <seconds>', 'how long the request lasts', wholeNumber)
    .option('--url <url>', "the server's issuer URL")
    .option('--json', 'print the settled request as one line of JSON')
    .action(async (command: string[], flags: AskFlags) => (await import('./ask.ts')).ask(command, flags));
}
