import type { Quorum } from '../../../adapters/postgres/terms.ts';
import type { Policy } from '../../registry/catalog/policy.ts';

export interface ActionFacts {
  action: string;
  resourceType?: string | undefined;
  riskLevel?: string | undefined;
}

export interface CibaFacts {
  scopes: readonly string[];
  detailTypes: readonly string[];
}

/** `*` stands for any text, or none. Case is ignored, so that it is no way round a rule. */
export function matchesPattern(pattern: string, text: string): boolean {
  const [first = '', ...rest] = pattern.toLowerCase().split('*');
  const subject = text.toLowerCase();
  const last = rest.pop();
  if (last === undefined) return subject === first;
  if (!subject.startsWith(first)) return false;

  let from = first.length;
  for (const part of rest) {
    const at = subject.indexOf(part, from);
    if (at < 0) return false;
    from = at + part.length;
  }
  return subject.length - last.length >= from && subject.endsWith(last);
}

/** The first condition that the request does not meet. Undefined if the policy matches. */
export function unmetCondition(policy: Policy, facts: ActionFacts | CibaFacts): string | undefined {
  const anyOf = (pattern: string | undefined, texts: readonly string[]): boolean =>
    pattern === undefined || texts.some((text) => matchesPattern(pattern, text));
  const conditions =
    'action' in facts
      ? {
          action: policy.action !== undefined && matchesPattern(policy.action, facts.action),
          resource_type: anyOf(policy.resource_type, [facts.resourceType ?? '']),
          risk_level:
            policy.risk_level === undefined ||
            [policy.risk_level].flat().some((level) => level === facts.riskLevel),
        }
      : {
          action: policy.action === undefined,
          scope: anyOf(policy.scope, facts.scopes),
          detail_type: anyOf(policy.detail_type, facts.detailTypes),
        };
  return Object.entries(conditions).find(([, met]) => !met)?.[0];
}

/** For an agent, the first that matches. For a CIBA request, all that match, since each adds its approvers. */
export function applyingTo(policies: readonly Policy[], facts: ActionFacts | CibaFacts): Policy[] {
  const matching = policies.filter((policy) => unmetCondition(policy, facts) === undefined);
  return 'action' in facts ? matching.slice(0, 1) : matching;
}

/** One for each group, with the largest number that any of the policies asks of it. */
export function quorumsOf(policies: Policy[]): Quorum[] {
  const needed = new Map<string, number>();
  for (const { approver_group: group, quorum = 1 } of policies) {
    if (group !== undefined) needed.set(group, Math.max(quorum, needed.get(group) ?? 0));
  }
  return [...needed].map(([group, quorum]) => ({ group, quorum }));
}
