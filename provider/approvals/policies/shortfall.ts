import { countApprovers } from '../../../adapters/postgres/approver-counts.ts';
import type { Sql } from '../../../adapters/postgres/database.ts';
import type { Demands } from '../../../adapters/postgres/terms.ts';

/** A sentence for each quorum that too few people could meet just now. `excluded` fill no seat. */
export async function shortfallsIn(
  sql: Sql,
  { quorums, passkey }: Demands,
  excluded: string[],
): Promise<string[]> {
  const counts = await Promise.all(quorums.map((quorum) => countApprovers(sql, quorum, excluded)));
  return quorums.flatMap(({ group, quorum, user }, at) => {
    const able = counts[at]?.[passkey ? 'with_passkey' : 'reachable'] ?? 0;
    if (able >= quorum) return [];
    if (user)
      return 'Nobody can approve this request: the owner of the API key is disabled, or has no passkey.';
    const needed = `it needs ${quorum} ${quorum === 1 ? 'approval' : 'approvals'} from the group ${group}`;
    return able === 0
      ? `Nobody can approve this request: ${needed}, and no member is able to give one.`
      : `Too few people can approve this request: ${needed}, and only ${able} ${able === 1 ? 'member is' : 'members are'} able to give one.`;
  });
}
