import { Command, InvalidArgumentError } from 'commander';

import type { Explanation } from '../../provider/admin/overview/policy-explanation.ts';
import type { AskFlags } from './ask.ts';
import { PARSERS, wholeNumber } from './body-flags.ts';
import { printable, printJson, printTable } from './output.ts';
import { callAdmin, serverCommand, type Flags } from './server-command.ts';

function resourceIn(text: string): AskFlags['resource'] {
  const [, type, id] = /^([^:]+):(.+)$/.exec(text) ?? [];
  if (type === undefined || id === undefined)
    throw new InvalidArgumentError('Write it as type:id, such as service:billing.');
  return { type, id };
}

export function askCommand(): Command {
  return new Command('ask')
    .description('ask for approval with COUNTERSIGN_API_KEY, wait, and run a command only if it is given')
    .usage('--action <name> [options] -- COMMAND [ARGUMENTS...]')
    .argument(
      '[command...]',
      'what to run; its exit status is passed on, and 77 means that it was not approved',
    )
    .requiredOption('--action <name>', 'what is asked for, as policies match it')
    .option('--resource <type:id>', 'what it is done to', resourceIn)
    .option('--param <name=value>', 'a parameter whose value is text; may be repeated', PARSERS.pairs)
    .option('--params-file <path>', 'a JSON file of parameters')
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

interface Question extends Flags {
  action?: string;
  resourceType?: string;
  risk?: string;
  scopes?: string[];
  detailTypes?: string[];
}

export function addPolicyTest(policies: Command): Command {
  serverCommand(policies, 'test', 'explain what a request would get')
    .option('--action <name>', "an agent's action")
    .option('--resource-type <type>', 'the type of its resource')
    .option('--risk <level>', 'its risk level')
    .option('--scopes <names>', 'the scopes of a CIBA request, comma-separated', PARSERS.list)
    .option('--detail-types <types>', 'the types of its authorization details, comma-separated', PARSERS.list)
    .action(async (flags: Question) => {
      const question = {
        action: flags.action,
        resource_type: flags.resourceType,
        risk_level: flags.risk,
        scopes: flags.scopes,
        detail_types: flags.detailTypes,
      };
      const explanation = await callAdmin<Explanation>(flags, 'POST', '/policies/test', question);
      if (flags.json) {
        printJson(explanation);
        return;
      }
      console.log(`${printable(explanation.summary)}\n`);
      printTable(['id', 'name', 'matches', 'effect', 'verdict'], explanation.policies);
    });
  return policies;
}
