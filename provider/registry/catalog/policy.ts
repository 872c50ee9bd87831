import { z } from 'zod';

import { displayName, word } from '../../input/fields.ts';

const RISK_LEVELS = ['low', 'medium', 'high', 'critical'] as const;
export const LONGEST_REQUEST = 72 * 3600;

export const riskLevel = z.string().toLowerCase().pipe(z.enum(RISK_LEVELS));

const shape = z.strictObject({
  name: displayName.optional(),
  priority: z.int().min(0).max(1_000_000).default(100),

  // For an agent's request.
  action: displayName.optional(),
  resource_type: displayName.optional(),
  risk_level: z
    .union([riskLevel, z.array(riskLevel).min(1)], `must be one or more of: ${RISK_LEVELS.join(', ')}`)
    .optional(),
  // For a CIBA request.
  scope: word.optional(),
  detail_type: word.optional(),

  effect: z.enum(['require_approval', 'allow', 'deny']).default('require_approval'),
  approver_group: displayName.optional(),
  quorum: z.int().min(1).max(20).optional(),
  require_passkey: z.boolean().optional(),
  request_lifetime: z.int().min(1).max(LONGEST_REQUEST).optional(),
  capability_lifetime: z
    .int()
    .min(1)
    .max(24 * 3600)
    .optional(),
});

type Shape = z.output<typeof shape>;

/** A field that would do nothing is refused, so that nobody believes in a protection that is not there. */
function faultsIn(policy: Shape): [field: keyof Shape, message: string][] {
  const idle = (fields: (keyof Shape)[], where: string): [keyof Shape, string][] =>
    fields.filter((field) => policy[field] !== undefined).map((field) => [field, `has no use ${where}`]);
  const forCiba = policy.scope !== undefined || policy.detail_type !== undefined;

  if (!forCiba && policy.action === undefined)
    return [['action', 'is required, or else scope or detail_type']];
  if (forCiba && policy.effect === 'allow')
    return [['effect', 'cannot be allow for a CIBA request, which its user always has to approve']];
  if (policy.effect === 'require_approval' && policy.approver_group === undefined)
    return [['approver_group', 'is required with require_approval']];
  // A form may well send the default quorum with every effect.
  const severalAsked = policy.quorum === 1 ? [] : (['quorum'] as const);
  return [
    ...(forCiba
      ? idle(
          ['action', 'resource_type', 'risk_level', 'request_lifetime', 'capability_lifetime'],
          'with scope or detail_type',
        )
      : []),
    // A denial protects more than any approvers would, so it may keep them for when it is lifted.
    ...(policy.effect === 'allow'
      ? idle(['approver_group', 'require_passkey', ...severalAsked], 'with the effect allow')
      : []),
  ];
}

export const policySchema = shape.superRefine((policy, context) => {
  for (const [field, message] of faultsIn(policy))
    context.addIssue({ code: 'custom', path: [field], message });
});

export type Policy = Shape & { id: string };
