import { createRequire } from 'node:module';

import { Command } from 'commander';

import { collectionCommand } from './collection-command.ts';
import { API_KEYS, CLIENTS, USERS } from './collections.ts';

export function createProgram(): Command {
  const { version } = createRequire(import.meta.url)('countersign/package.json') as { version: string };
  const program = new Command('countersign')
    .description('An OpenID Provider built around CIBA: a program asks, a person approves.')
    .version(version);

  // The server is imported only by the commands that run one, so that the others start quickly.
  program
    .command('serve')
    .description('run the server, with settings from the environment or .env')
    .action(async () => (await import('./serve.ts')).serve());

  program
    .command('demo')
    .description('show one whole flow on a throwaway server')
    .option('-y, --yes', 'approve without asking')
    .action(async (options: { yes?: boolean }) => (await import('./demo.ts')).demo(options.yes === true));

  for (const collection of [CLIENTS, USERS, API_KEYS]) program.addCommand(collectionCommand(collection));
  return program;
}
