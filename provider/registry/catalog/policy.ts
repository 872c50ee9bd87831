import { z } from 'zod';

import { displayName, word } from '../../input/fields.ts';
import { invalidField } from '../../refusal.ts';
import { field } from '../records/field.ts';
import { catalogKind } from '../records/record-kind.ts';
import { toLogic } from '../records/reductions.ts';

export const RISK_LEVELS = ['low', 'medium', 'high', 'critical'] as const;
export const LONGEST_REQUEST = 72 * 3600;

const inAnyCase = (text: string): string =>
  text.replace(/[a-z]/g, (letter) => `[${letter.toUpperCase()}${letter}]`);

export const riskLevel = z
  .string()
  .toLowerCase()
  .pipe(z.enum(RISK_LEVELS))
  .meta({ pattern: `^(${inAnyCase(RISK_LEVELS.join('|'))})$`, examples: [...RISK_LEVELS] });

const shape = z.strictObject({
  name: field(displayName.optional(), {
    label: 'Name',
    help: 'What refusals and explanations call it.',
    flag: '--name <name>',
  }),
  priority: field(z.int().min(0).max(1_000_000).default(100), {
    label: 'Priority',
    help: 'Lower is tried first. The default is 100.',
    flag: '--priority <number>',
  }),

  // For an agent's request.
  action: field(displayName.optional(), {
    label: 'Action',
    help: "The agents' actions that it is for. A * stands for any text, as in deploy.*",
    flag: '--action <pattern>',
  }),
  resource_type: field(displayName.optional(), {
    label: 'Only for the resource type',
    flag: '--resource-type <pattern>',
  }),
  risk_level: field(
    z
      .union([riskLevel, z.array(riskLevel).min(1)], `must be one or more of: ${RISK_LEVELS.join(', ')}`)
      .optional(),
    { label: 'Only for the risk levels', flag: '--risk <levels>', input: 'list', choices: RISK_LEVELS },
  ),
  // For a CIBA request.
  scope: field(word.optional(), {
    label: 'Scope',
    help: 'For CIBA requests with this scope.',
    flag: '--scope <pattern>',
    refersTo: 'scopes',
  }),
  detail_type: field(word.optional(), {
    label: 'Detail type',
    help: 'For CIBA requests with authorization details of this type.',
    flag: '--detail-type <pattern>',
    refersTo: 'detail-types',
  }),
  resource: field(word.optional(), {
    label: 'Resource',
    help: 'For CIBA requests for the API with this identifier, whatever their scopes and details.',
    flag: '--resource <identifier>',
    refersTo: 'resources',
  }),

  condition: field(z.string().trim().min(1).optional(), {
    label: 'Only if',
    help: 'A condition in CEL, such as params.amount > 100.',
    flag: '--condition <cel>',
  }),

  effect: field(z.enum(['require_approval', 'allow', 'deny']).default('require_approval'), {
    label: 'Effect',
    help: 'What becomes of a request. The default is require_approval.',
    flag: '--effect <effect>',
  }),
  approver_group: field(displayName.optional(), {
    label: 'Group that approves',
    flag: '--group <name>',
    refersTo: 'groups',
  }),
  approver: field(z.literal('owner').optional(), {
    label: 'Or one person who approves',
    help: "The owner of the agent's API key, in the place of a group.",
    flag: '--approver <who>',
  }),
  quorum: field(z.int().min(1).max(20).optional(), {
    label: 'Approvals needed',
    help: 'How many members of the group have to approve. The default is one.',
    flag: '--quorum <count>',
  }),
  exclude_requester: field(z.boolean().optional(), {
    label: 'Nobody approves their own request',
    help: "The owner of the agent's API key, and the user whom requestedBy.actorId names, cannot approve.",
    flag: '--exclude-requester',
  }),
  require_passkey: field(z.boolean().optional(), {
    label: 'Demand a passkey',
    help: 'Take no approval from an external authenticator.',
    flag: '--require-passkey',
  }),
  min_passkey_age: field(
    z
      .int()
      .min(0)
      .max(365 * 24 * 3600)
      .optional(),
    {
      label: 'Least age of a passkey, in seconds',
      help: 'A newer passkey cannot approve, which gives its owner time to object to a recovery. It also demands a passkey.',
      flag: '--min-passkey-age <seconds>',
    },
  ),
  request_lifetime: z.int().min(1).max(LONGEST_REQUEST).optional(),
  capability_lifetime: z
    .int()
    .min(1)
    .max(24 * 3600)
    .optional(),
});

type Shape = z.output<typeof shape>;

export const isForCiba = ({ scope, detail_type, resource }: Shape): boolean =>
  (scope ?? detail_type ?? resource) !== undefined;

/** An authenticator's vote has no passkey to be old enough, and an admin can make such a key at any time. */
export const takesOnlyPasskeys = ({ require_passkey, min_passkey_age }: Shape): boolean =>
  Boolean(require_passkey) || Boolean(min_passkey_age);

type Fault = [field: keyof Shape, message: string];

/** A field that would do nothing is refused, so that nobody believes in a protection that is not there. */
function faultsIn(policy: Shape): Fault[] {
  const idle = (when: boolean, fields: (keyof Shape)[], where: string): Fault[] =>
    fields
      .filter((field) => when && policy[field] !== undefined)
      .map((field) => [field, `has no use ${where}`]);
  const forCiba = isForCiba(policy);

  if (!forCiba && policy.action === undefined)
    return [['action', 'is required, or else scope, detail_type or resource']];
  if (forCiba && policy.effect === 'allow')
    return [['effect', 'cannot be allow for a CIBA request, which its user always has to approve']];
  if (policy.effect === 'require_approval' && (policy.approver_group ?? policy.approver) === undefined)
    return [['approver_group', 'is required with require_approval']];
  // A form may well send the default quorum, and a box that is not ticked, with every effect.
  const ofGroups: (keyof Shape)[] = [
    'approver_group',
    ...(policy.quorum === 1 ? [] : (['quorum'] as const)),
    ...(policy.exclude_requester ? (['exclude_requester'] as const) : []),
  ];
  return [
    ...idle(
      forCiba,
      ['action', 'resource_type', 'risk_level', 'approver', 'request_lifetime', 'capability_lifetime'],
      'with scope, detail_type or resource',
    ),
    ...idle(
      forCiba && policy.exclude_requester === true,
      ['exclude_requester'],
      'for a CIBA request, whose own user never fills a seat',
    ),
    // A denial protects more than any approvers would, so it may keep them for when it is lifted.
    ...idle(
      policy.effect === 'allow',
      [
        ...ofGroups,
        'approver',
        ...(['require_passkey', 'min_passkey_age'] as const).filter((name) => policy[name]),
      ],
      'with the effect allow',
    ),
    ...idle(policy.effect !== 'allow' && policy.approver !== undefined, ofGroups, 'when the owner approves'),
  ];
}

/** The library is loaded here, and not with this file, which the command line reads too. */
async function checkCondition(policy: Shape): Promise<void> {
  if (policy.condition === undefined) return;
  const { faultInCondition } = await import('./conditions/condition.ts');
  const fault = faultInCondition(policy.condition, isForCiba(policy) ? 'ciba' : 'agent');
  if (fault) throw invalidField('condition', fault);
}

const policySchema = shape
  .superRefine((policy, context) => {
    for (const [field, message] of faultsIn(policy))
      context.addIssue({ code: 'custom', path: [field], message });
  })
  .meta({
    description: [
      'A policy has action, for agents, or else scope, detail_type or resource, for CIBA.',
      'The effect require_approval needs approver_group or approver, and allow is only for agents.',
      'A field that would have no use beside the others is refused.',
    ].join(' '),
    examples: [{ action: 'deploy.*', approver_group: 'releases', quorum: 2 }],
  });

export type Policy = Shape & { id: string };

export const POLICIES = catalogKind({
  name: 'policies',
  noun: 'policy',
  title: 'Policies',
  about: "What becomes of an agent's action, and which CIBA requests need further approvers.",
  schema: policySchema,
  answered: { id: z.string() },
  catalog: { storedAs: 'policy', key: 'id', auditedInFull: true, check: checkCondition },
  audited: {
    guards: [
      // Refusals quote its name to callers, so that is no private text.
      ...['name', 'priority', 'action', 'resource_type', 'risk_level', 'scope', 'detail_type', 'resource'],
      ...['effect', 'approver_group', 'approver', 'quorum', 'exclude_requester', 'require_passkey'],
      ...['min_passkey_age', 'request_lifetime', 'capability_lifetime'],
    ],
    reduced: { condition: toLogic },
    private: [],
  },
  argument: 'action',
  printed: [
    ...['id', 'priority', 'action', 'resource_type', 'risk_level', 'scope', 'detail_type', 'resource'],
    ...['condition', 'effect', 'approver_group', 'approver', 'quorum', 'disabled'],
  ],
  namedBy: ['name', 'action', 'scope', 'detail_type', 'resource'],
  columns: { priority: 'Priority' },
  form: [
    'name',
    'priority',
    'action',
    'resource_type',
    'risk_level',
    'scope',
    'detail_type',
    'resource',
    'condition',
    'effect',
    'approver_group',
    'quorum',
    'approver',
    'exclude_requester',
    'require_passkey',
    'min_passkey_age',
  ],
});
