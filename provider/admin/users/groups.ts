import { z } from 'zod';

import { groupSizes } from '../../../adapters/postgres/overview.ts';
import type { Page } from '../../../adapters/postgres/paging.ts';
import { pageRequest } from '../../input/fields.ts';
import { parse } from '../../input/parse.ts';
import type { Runtime } from '../../registry/runtime.ts';

export const groupSchema = z.object({ name: z.string(), members: z.int() });

/** A group is no record of its own: it exists while a user is in it or a policy names it. */
export async function listGroups(
  { db, catalog }: Runtime,
  query: unknown,
): Promise<Page<z.output<typeof groupSchema>>> {
  const page = parse(pageRequest, query);
  const named = (await catalog.current()).policies.flatMap(({ approver_group }) => approver_group ?? []);
  return groupSizes(db, named, page);
}
