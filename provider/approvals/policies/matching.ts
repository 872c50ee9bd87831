import { evaluateCondition } from '../../registry/catalog/conditions/condition.ts';
import type { Policy } from '../../registry/catalog/policy.ts';
import type { Facts } from './facts.ts';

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

function fieldsMet(policy: Policy, facts: Facts): Record<string, boolean> {
  const anyOf = (pattern: string | undefined, texts: readonly string[]): boolean =>
    pattern === undefined || texts.some((text) => matchesPattern(pattern, text));
  if ('detailTypes' in facts) {
    return {
      action: policy.action === undefined,
      scope: anyOf(policy.scope, facts.variables.scopes),
      detail_type: anyOf(policy.detail_type, facts.detailTypes),
      resource: anyOf(policy.resource, facts.variables.resources),
    };
  }
  const { action, resource, risk_level } = facts.variables;
  return {
    action: policy.action !== undefined && matchesPattern(policy.action, action),
    resource_type: anyOf(policy.resource_type, [resource?.type ?? '']),
    risk_level:
      policy.risk_level === undefined || [policy.risk_level].flat().some((level) => level === risk_level),
  };
}

/** With neither, the policy matches. */
export interface Match {
  /** The first of its fields that the request does not meet. */
  unmet?: string;
  /** Why its condition cannot be evaluated. */
  unknown?: string;
}

export function matchOf(policy: Policy, facts: Facts): Match {
  const unmet = Object.entries(fieldsMet(policy, facts)).find(([, met]) => !met)?.[0];
  if (unmet) return { unmet };
  const holds = policy.condition === undefined || evaluateCondition(policy.condition, facts.variables);
  if (typeof holds !== 'boolean') return holds;
  return holds ? {} : { unmet: 'condition' };
}
