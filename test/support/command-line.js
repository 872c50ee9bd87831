import { mock } from 'node:test';

export const commandsUnder = (command) => [command, ...command.commands.flatMap(commandsUnder)];

/** Runs a command in this process. Gives what it printed on each stream, and the error that would have ended it. */
export async function runCommand(createProgram, words) {
  const program = createProgram();
  for (const command of commandsUnder(program)) command.exitOverride().configureOutput({ writeErr() {} });
  const [printed, said] = [[], []];
  const muted = [
    mock.method(console, 'log', (line) => printed.push(line)),
    mock.method(console, 'error', (line) => said.push(line)),
  ];
  try {
    const error = await program.parseAsync(words, { from: 'user' }).then(
      () => undefined,
      (thrown) => thrown,
    );
    return { stdout: printed.join('\n'), stderr: said.join('\n'), error };
  } finally {
    for (const method of muted) method.mock.restore();
  }
}
