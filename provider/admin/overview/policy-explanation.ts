import { z } from 'zod';

import { membersOf } from '../../../adapters/postgres/channels.ts';
import { applyingTo, quorumsOf, unmetCondition } from '../../approvals/policies/matching.ts';
import { displayName, setOf, word } from '../../input/fields.ts';
import { withoutNulls } from '../../input/json.ts';
import { parse } from '../../input/parse.ts';
import { riskLevel, type Policy } from '../../registry/catalog/policy.ts';
import type { Runtime } from '../../registry/runtime.ts';

export const policyQuestion = z
  .strictObject({
    action: displayName.optional(),
    resource_type: displayName.optional(),
    risk_level: riskLevel.optional(),
    scopes: setOf(word).optional(),
    detail_types: setOf(word).optional(),
  })
  .refine(
    ({ action, scopes, detail_types }) => (action === undefined) !== ((scopes ?? detail_types) === undefined),
    {
      path: ['action'],
      error: 'is required for an agent, or else scopes or detail_types for a CIBA request',
    },
  );

export const explanationSchema = z.object({
  outcome: z.enum(['allow', 'deny', 'require_approval', 'no_policy']),
  summary: z.string(),
  policies: z.array(
    z.object({
      id: z.string(),
      name: z.string().optional(),
      matches: z.string(),
      effect: z.string(),
      verdict: z.string(),
    }),
  ),
});

export type Explanation = z.output<typeof explanationSchema>;

function conditionsOf({ action, resource_type, risk_level, scope, detail_type }: Policy): string {
  const given = Object.entries({ action, resource_type, risk_level, scope, detail_type }).filter(
    ([, value]) => value !== undefined,
  );
  return given.map(([name, value]) => `${name}=${String(value)}`).join(' ');
}

/** What a request would get, and what each policy has to do with it, in the order in which they are tried. */
export async function explainPolicies({ catalog, db }: Runtime, body: unknown): Promise<Explanation> {
  const {
    action,
    resource_type,
    risk_level,
    scopes = [],
    detail_types = [],
  } = parse(policyQuestion, withoutNulls(body));
  const facts =
    action === undefined
      ? { scopes, detailTypes: detail_types }
      : { action, resourceType: resource_type, riskLevel: risk_level };
  const all = (await catalog.current()).policies;
  const applying = applyingTo(all, facts);

  const policies = all.map((policy) => {
    const unmet = unmetCondition(policy, facts);
    const verdict = applying.includes(policy)
      ? 'applies'
      : unmet
        ? `${unmet} does not match`
        : 'matches, but an earlier one applies';
    return {
      id: policy.id,
      name: policy.name,
      matches: conditionsOf(policy),
      effect: policy.effect,
      verdict,
    };
  });

  if (applying.some(({ effect }) => effect === 'deny'))
    return { outcome: 'deny', summary: 'It would be refused by a policy.', policies };
  if (applying[0]?.effect === 'allow')
    return { outcome: 'allow', summary: 'It would be approved at once, with nobody asked.', policies };
  if (action !== undefined && applying.length === 0)
    return { outcome: 'no_policy', summary: 'It would be refused, since no policy matches.', policies };

  const needs = action === undefined ? ['its user'] : [];
  for (const { group, quorum } of quorumsOf(applying)) {
    const members = (await membersOf(db, [group])).length;
    needs.push(
      `${quorum} of the group ${group}${members < quorum ? ` (which has only ${members} enabled ${members === 1 ? 'member' : 'members'})` : ''}`,
    );
  }
  return {
    outcome: 'require_approval',
    summary: `It would need the approval of ${needs.join(', and ')}.`,
    policies,
  };
}
