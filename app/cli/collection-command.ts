import { Command, Option } from 'commander';

import type { Json } from '../../provider/input/json.ts';
import type { PresetName } from '../../provider/protocols/dialects/presets.ts';
import type { RecordKind } from '../../provider/registry/records/record-kind.ts';
import { ApiError } from './api-client.ts';
import { addBodyFlags } from './body-flags.ts';
import { addDeleteCommand } from './delete-command.ts';
import { printJson, printRecord, printWarnings } from './output.ts';
import { presetFields } from './presets.ts';
import { callAdmin, listCommand, segment, serverCommand, type Flags } from './server-command.ts';

/** `create`, `list`, `get`, `update` and `delete` for one collection of the admin API. */
export function collectionCommand(kind: RecordKind, presets?: string[]): Command {
  const { name, noun, argument, printed, filters } = kind;
  const parent = new Command(name).description(
    `create, list, get, update or delete ${name.replaceAll('-', ' ')} on a running server`,
  );

  const subcommand = (usage: string, description: string): Command =>
    serverCommand(parent, usage, description);
  const call = <Answer = Json>(flags: Flags, method: string, path: string, body?: Json): Promise<Answer> =>
    callAdmin<Answer>(flags, method, `/${name}${path}`, body);
  const pathOf = (id: string): string => segment(id, noun);

  function print(flags: Flags, answer: Json & { warnings?: string[] }): void {
    const { warnings, ...record } = answer;
    if (flags.json) printJson(answer);
    else printRecord(record);
    printWarnings(warnings);
  }

  const create = subcommand(`create [${argument}]`, `register a new ${noun}`);
  const createBody = addBodyFlags(create, kind);
  if (presets)
    create.addOption(
      new Option('--preset <name>', 'start from the fields that these callers need').choices(presets),
    );
  create.action(async (value: string | undefined, flags: Flags & { preset?: PresetName }) => {
    const preset = flags.preset && (await presetFields(flags.preset, flags));
    print(
      flags,
      await call(flags, 'POST', '', {
        ...preset,
        ...createBody(),
        ...(value !== undefined && { [argument]: value }),
      }),
    );
  });

  listCommand(parent, `list every ${noun}`, `/${name}`, printed, { filters });

  subcommand('get <id>', `show one ${noun}`).action(async (id: string, flags: Flags) => {
    print(flags, await call(flags, 'GET', pathOf(id)));
  });

  const update = subcommand('update <id>', `change one ${noun}`);
  const updateBody = addBodyFlags(update, kind);
  update.action(async (id: string, flags: Flags) => {
    const changes = updateBody();
    if (Object.keys(changes).length === 0) throw new ApiError('Nothing to change: see --help for the flags.');
    print(flags, await call(flags, 'PATCH', pathOf(id), changes));
  });

  addDeleteCommand(parent, kind);
  return parent;
}
