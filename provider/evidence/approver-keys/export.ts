import { z } from 'zod';

import { selectApproverKeys, type ApproverKeyFilter } from '../../../adapters/postgres/approver-keys.ts';
import { displayName, moment } from '../../input/fields.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { fingerprintOf } from './fingerprint.ts';
import { APPROVER_KEYS_TYPE, type ApproverKeys, type PinnedApprover } from './format.ts';

export const approverKeysQuery = z.strictObject({
  group: displayName.optional(),
  since: moment.optional(),
});

/** Everyone who has or had a passkey, with each of those. */
export async function exportApproverKeys(
  { db, rules }: Runtime,
  filter: ApproverKeyFilter = {},
): Promise<ApproverKeys> {
  const exported_at = new Date().toISOString();
  const approvers = new Map<string, PinnedApprover>();
  for (const row of await selectApproverKeys(db, filter)) {
    const { user_id, username, groups, disabled, id, created_at, removed_at, ...key } = row;
    const approver = approvers.get(user_id) ?? { id: user_id, username, groups, disabled, keys: [] };
    approvers.set(user_id, approver);
    approver.keys.push({
      id,
      fingerprint: fingerprintOf(key.public_key),
      ...key,
      created_at: created_at?.toISOString() ?? null,
      removed_at: removed_at?.toISOString() ?? null,
    });
  }
  return {
    type: APPROVER_KEYS_TYPE,
    issuer: rules.issuer,
    exported_at,
    ...(filter.group !== undefined && { group: filter.group }),
    ...(filter.since && { since: filter.since.toISOString() }),
    approvers: [...approvers.values()],
  };
}
