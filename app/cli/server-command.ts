import type { Command } from 'commander';
import type { z } from 'zod';

import type { Json } from '../../provider/input/json.ts';
import { ApiError, callApi, type Connection } from './api-client.ts';
import { addFieldFlags, wholeNumber } from './body-flags.ts';
import { findServer } from './find-server.ts';
import { printJson, printTable } from './output.ts';

export type Flags = Partial<Connection> & { json?: boolean };

/** A subcommand that calls a running server, with the flags that all of those share. */
export function serverCommand(parent: Command, usage: string, description: string): Command {
  return parent
    .command(usage)
    .description(description)
    .option('--json', 'print JSON')
    .option('--url <url>', "the server's issuer URL")
    .option(
      '--token <token>',
      'an admin credential; prefer COUNTERSIGN_ADMIN_TOKEN, which `ps` does not show',
    );
}

export function callAdmin<Answer = Json>(
  flags: Flags,
  method: string,
  path: string,
  body?: Json,
): Promise<Answer> {
  return callApi<Answer>(findServer(flags), method, `/admin/api${path}`, body);
}

/** An id as one segment of a path, slash included. */
export function segment(id: string, noun: string): string {
  if (/^\.{0,2}$/.test(id)) throw new ApiError(`"${id}" is not the id of any ${noun}.`);
  return `/${encodeURIComponent(id)}`;
}

type ListFlags = Flags & { search?: string; limit?: number };

/** `list`, over as many pages as it takes. A list that can be huge shows its newest fifty unless told otherwise. */
export function listCommand(
  parent: Command,
  description: string,
  path: string,
  columns: string[],
  { huge = false, filters = {} }: { huge?: boolean; filters?: z.ZodRawShape } = {},
): void {
  const list = serverCommand(parent, 'list', description)
    .option(
      '--search <text>',
      huge ? 'a user, a client id or a request id' : 'only those with this text in their name or id',
    )
    .option('--limit <count>', 'at most this many', wholeNumber, huge ? 50 : undefined);
  const flaggedFilters = addFieldFlags(list, filters);
  list.action(async (flags: ListFlags) => {
    const { search: q, limit: most = Infinity } = flags;
    const items: Json[] = [];
    for (let cursor: string | null | undefined; cursor !== null && items.length < most;) {
      const limit = String(Math.min(500, most - items.length));
      const given = Object.entries({
        q,
        ...flaggedFilters(),
        cursor,
        limit,
        order: huge ? 'newest' : 'oldest',
      });
      const query = new URLSearchParams(
        given.filter((entry): entry is [string, string] => entry[1] !== undefined),
      ).toString();
      const page = await callAdmin<{ items: Json[]; next_cursor: string | null }>(
        flags,
        'GET',
        `${path}?${query}`,
      );
      items.push(...page.items);
      cursor = page.next_cursor;
    }
    if (flags.json) printJson(items);
    else printTable(columns, items);
  });
}
