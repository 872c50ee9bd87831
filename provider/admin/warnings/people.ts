import type { KeyHolding } from '../../../adapters/postgres/api-keys.ts';
import { headcountAmong, headcountsOf, type Headcount } from '../../../adapters/postgres/approver-counts.ts';
import type { Sql } from '../../../adapters/postgres/database.ts';

/** Who there is to ask, and to approve. */
export interface People {
  agents: KeyHolding[];
  inGroup(group: string): Headcount;
  /** The owners of agents' keys, or those of them who are in a group. */
  owners(group?: string): Promise<Headcount>;
}

const NOBODY: Headcount = { members: 0, with_passkey: 0, enrolled: 0 };

/** `groups` are all that will be asked about. */
export async function peopleIn(sql: Sql, keys: KeyHolding[], groups: string[]): Promise<People> {
  const agents = keys.filter(({ scopes }) => scopes.includes('approvals'));
  const ownerIds = agents.flatMap(({ owner }) => owner ?? []);
  const counts = groups.length > 0 ? await headcountsOf(sql, [...new Set(groups)]) : undefined;
  const ownerCounts = new Map<string | undefined, Headcount>();
  return {
    agents,
    inGroup: (group) => counts?.get(group) ?? NOBODY,
    async owners(group) {
      const count = ownerCounts.get(group) ?? (await headcountAmong(sql, ownerIds, group));
      ownerCounts.set(group, count);
      return count;
    },
  };
}
