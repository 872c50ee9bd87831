import { commandsUnder } from '../../support/command-line.js';
import { sampleOf } from './flag-samples.js';

export const wordsOf = (command) => (command.parent ? [...wordsOf(command.parent), command.name()] : []);

export const placeOf = (command) => ['command', 'countersign', ...wordsOf(command)].join(' ');

function* valueClaims({ argChoices, defaultValue, variadic, envVar }, checkedByServer) {
  for (const choice of argChoices ?? checkedByServer ?? []) yield `takes ${JSON.stringify(choice)}`;
  if (!argChoices && !checkedByServer) yield 'takes anything';
  if (defaultValue !== undefined) yield `defaults to ${JSON.stringify(defaultValue)}`;
  if (variadic) yield 'may be several';
  if (envVar) yield `is also read from ${envVar}`;
}

function* optionFacts(place, option, choices) {
  const name = option.long ?? option.short;
  if (option.short) yield [place, name, `is also ${option.short}`];
  if (option.mandatory) yield [place, 'call', `needs ${name}`];
  if (option.required) yield [place, name, 'needs a value'];
  if (!option.required) yield [place, name, 'stands alone'];
  if (option.required || option.optional)
    for (const claim of valueClaims(option, choices)) yield [place, name, claim];
}

export async function* commandFacts({ checkout }) {
  const { createProgram } = await checkout.load('app/cli/program.ts');
  for (const command of commandsUnder(createProgram())) {
    const place = placeOf(command);
    yield [place, 'call', 'exists'];
    for (const alias of command.aliases()) yield [place, 'call', `is also ${alias}`];
    for (const [index, argument] of command.registeredArguments.entries()) {
      const name = `argument ${index + 1}`;
      if (argument.required) yield [place, 'call', `needs ${name}`];
      for (const claim of valueClaims(argument)) yield [place, name, claim];
    }
    for (const option of command.options)
      yield* optionFacts(place, option, sampleOf(command, option).choices);
  }
}
