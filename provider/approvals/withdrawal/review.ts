import { transaction, type Transaction } from '../../../adapters/postgres/database.ts';
import { findGrant, type GroundedGrant } from '../../../adapters/postgres/grants.ts';
import { openRequestIds, type About } from '../../../adapters/postgres/open-approvals.ts';
import {
  deleteGrants,
  deleteOwnTokens,
  grantIdsMatching,
  ownTokenHashes,
} from '../../../adapters/postgres/revoking.ts';
import { grantIdsWithUnusedTokens } from '../../../adapters/postgres/unused-tokens.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { approvalOfGrant, approvalOfRequest } from '../standing/approval.ts';
import { standingOf } from '../standing/rule.ts';
import { GRANT_BATCH, inBatches, oneByOne, onOpenRequests, REQUEST_BATCH, type Batch } from './batches.ts';
import { applyStanding, endUnusedTokens } from './ending.ts';

// A review asks the rule about what has yet to be used, and ends what no longer stands.

function reviewRequests(runtime: Runtime, tx: Transaction, ids: string[], actor: string): Promise<unknown[]> {
  return onOpenRequests(tx, ids, async (request) =>
    applyStanding(runtime, tx, request, actor, await standingOf(runtime, tx, approvalOfRequest(request))),
  );
}

async function reviewUnusedTokens(
  runtime: Runtime,
  tx: Transaction,
  grantId: string,
  actor: string,
): Promise<void> {
  const grant = await findGrant(tx, grantId);
  const fallen = grant && (await standingOf(runtime, tx, approvalOfGrant(grant, 'unused'))).fallen;
  if (fallen) await endUnusedTokens(tx, grant, actor, fallen);
}

/** For a door that has found it fallen before any review did, as when a key has expired. */
export async function reviewRequest(runtime: Runtime, id: string): Promise<void> {
  await transaction(runtime.db, (tx) => reviewRequests(runtime, tx, [id], 'system'));
}

/** The same for a grant. */
export async function reviewGrant(runtime: Runtime, { id, grounds }: GroundedGrant): Promise<void> {
  if (grounds.request_id !== null) await reviewRequest(runtime, grounds.request_id);
  await transaction(runtime.db, (tx) => reviewUnusedTokens(runtime, tx, id, 'system'));
}

/** Requests come before tokens, so that one which is redeemed meanwhile is met on its other side. */
export async function reviewAll(runtime: Runtime, batch: Batch, about: About, actor: string): Promise<void> {
  const { db } = runtime;
  await inBatches(batch, await openRequestIds(db, about), REQUEST_BATCH, (tx, ids) =>
    reviewRequests(runtime, tx, ids, actor),
  );
  await inBatches(batch, await grantIdsWithUnusedTokens(db, about), REQUEST_BATCH, (tx, ids) =>
    oneByOne(tx, ids, (id) => reviewUnusedTokens(runtime, tx, id, actor)),
  );
}

/** A client or a user that has been disabled keeps no token. */
export async function deleteTokensOf({ db }: Runtime, batch: Batch, about: About): Promise<void> {
  await inBatches(batch, await grantIdsMatching(db, about), GRANT_BATCH, deleteGrants);
  if (about.client_id !== undefined)
    await inBatches(batch, await ownTokenHashes(db, about.client_id), GRANT_BATCH, deleteOwnTokens);
}
