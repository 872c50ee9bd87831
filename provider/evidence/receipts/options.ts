import { z } from 'zod';

import { parseApproverKeys, type ApproverKeys } from '../approver-keys/format.ts';

/** What the caller knows for itself. Whoever holds the server writes the terms, so they prove none of this. */
export interface Expectations {
  /** An agent's action, by its name. State its `resource` and `params` too, or they may be anything. */
  action?: string;
  resource?: { type: string; id: string } | null;
  params?: Record<string, unknown>;
  /** A client's `authorization_details`, whole and in their order. */
  details?: unknown[];
  /** The `sub` of the user whom it is about. */
  subject?: string;
  /** The id of the client or the API key that asked. */
  client?: string;
  /**
   * The least number of people who approved. With `group` or `approvers`, only those count, and it defaults to 1.
   * Nobody counts who is pinned as disabled.
   */
  quorum?: number;
  /** By the pinned keys, which have to be given. */
  group?: string;
  /** User ids. */
  approvers?: string[];
  /** The most seconds since it was asked for. */
  maxAge?: number;
}

export interface VerifyOptions {
  /** What `GET /approver-keys` answered, at a time when you trusted it. */
  approverKeys?: ApproverKeys;
  expect?: Expectations;
}

const text = z.string().min(1);

const expectations = z
  .strictObject({
    action: text,
    resource: z.strictObject({ type: text, id: text }).nullable(),
    params: z.record(z.string(), z.json()),
    details: z.array(z.json()),
    subject: text,
    client: text,
    quorum: z.int().min(1),
    group: text,
    approvers: z.array(text),
    maxAge: z.number().positive(),
  })
  .partial();

const options = z.strictObject({ approverKeys: z.unknown().optional(), expect: expectations.optional() });

function refuseUndefined(path: string, members: object): void {
  const unset = Object.entries(members).find(([, value]) => value === undefined);
  if (unset) throw new TypeError(`${path}.${unset[0]} is undefined: give it a value, or leave it out`);
}

/**
 * A misspelt or undefined option or expectation would switch a check off in silence, so each is an error.
 *
 * @throws {TypeError}
 */
export function parseOptions(given: VerifyOptions): {
  pinned: ApproverKeys | undefined;
  expected: Expectations;
} {
  const [issue] = options.safeParse(given).error?.issues ?? [];
  if (issue) throw new TypeError(`${['options', ...issue.path].join('.')} cannot be used: ${issue.message}`);

  const { approverKeys, expect: expected = {} } = given;
  refuseUndefined('options', given);
  refuseUndefined('options.expect', expected);
  if (expected.group !== undefined && approverKeys === undefined)
    throw new TypeError('only pinned approver keys say who is in a group, so give those too');
  return { pinned: approverKeys === undefined ? undefined : parseApproverKeys(approverKeys), expected };
}
