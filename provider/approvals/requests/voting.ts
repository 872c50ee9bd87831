import { randomUUID } from 'node:crypto';

import { insertApprovalGrant } from '../../../adapters/oidc/grant-model.ts';
import { audit } from '../../../adapters/postgres/audit-events.ts';
import {
  allOrFirstFailure,
  transaction,
  type Sql,
  type Transaction,
} from '../../../adapters/postgres/database.ts';
import { decisionsOn, insertDecision, type DecisionRow } from '../../../adapters/postgres/decisions.ts';
import * as requests from '../../../adapters/postgres/requests.ts';
import type { RequestRow } from '../../../adapters/postgres/requests.ts';
import { users } from '../../../adapters/postgres/users.ts';
import { Refusal } from '../../refusal.ts';
import { PASSKEY_ACR } from '../../registry/acr.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { offerCapability } from '../capabilities/issuing.ts';
import { demandsPasskey, meetsAcr } from '../terms/acr.ts';
import {
  alreadySettled,
  grantLifetime,
  recordOutcome,
  shareLockAskerIfEnabled,
  wakeWatchers,
} from './life-cycle.ts';
import { tallyOf } from './tally.ts';

// Who may decide a request, and when their decisions add up to an outcome. A request is approved once its own
// user, if it has one, and a quorum of each of its groups have approved. One denial ends it.

class TooLate extends Error {}

const notFound = (): Refusal => new Refusal('not_found', 'this user has no request with this id');

/** The groups that this person's vote would count for. A request's own user is never their own second pair of eyes. */
function groupsFor(request: RequestRow, user: { id: string; groups: string[] }): string[] {
  return user.id === request.user_id
    ? []
    : (request.approver_groups ?? []).filter((group) => user.groups.includes(group));
}

/** The request, if it is this user's, their group's, or one that they have voted on. */
export async function requestVisibleTo(sql: Sql, userId: string, id: string): Promise<RequestRow> {
  const request = await requests.findRequest(sql, id);
  if (request?.user_id === userId) return request;
  const user = request?.approver_groups && (await users.find(sql, userId));
  if (!user || user.disabled) throw notFound();
  if (
    groupsFor(request, user).length > 0 ||
    (await decisionsOn(sql, id)).some(({ user_id }) => user_id === userId)
  )
    return request;
  throw notFound();
}

/** Why this means of approval will not do. A demand for a passkey holds for all; any other is about the user. */
export function acrFault(
  { user_id, terms: { required_acr, only_via } }: RequestRow,
  userId: string,
  acr: string | null,
): Refusal | undefined {
  const own = user_id === userId;
  const refusal = (means: string[]): Refusal =>
    new Refusal('forbidden', `this request can be approved only with ${means.join(' or ')}`);
  if (own && only_via && acr === PASSKEY_ACR) return refusal(only_via);
  if (meetsAcr(required_acr, acr) || (!own && !demandsPasskey(required_acr))) return undefined;
  return refusal(required_acr.map((value) => (value === PASSKEY_ACR ? 'a passkey' : `the acr ${value}`)));
}

/** Records one of several votes, under the request's lock. Gives whether it decides the request. */
async function castVote(tx: Transaction, request: RequestRow, vote: DecisionRow): Promise<boolean> {
  const { id: request_id, client_id } = request;
  const { user_id, actor, decision, acr, amr } = vote;
  // Membership counts as it is now, and is held so until the vote has committed.
  const voter = await users.shareLockIfEnabled(tx, user_id);
  const groups = voter ? groupsFor(request, voter) : [];
  if (!(await requests.lockPending(tx, request_id)))
    throw alreadySettled(await requestVisibleTo(tx, user_id, request_id));

  const earlier = await decisionsOn(tx, request_id);
  if (earlier.some((other) => other.user_id === user_id))
    throw new Refusal('already_settled', 'this user has already voted on it, and that is final');
  if (groups.length === 0 && user_id !== request.user_id) throw notFound();

  await insertDecision(tx, vote, groups);
  await audit(tx, {
    type: 'vote.cast',
    actor,
    request_id,
    client_id,
    user_id,
    detail: { decision, groups, acr, amr },
  });
  const tally = tallyOf(request, [...earlier, { ...vote, groups }]);
  return (
    decision === 'deny' ||
    (!tally.awaitsUser && tally.groups.every(({ approvals, quorum }) => approvals >= quorum))
  );
}

/** What an approval gives: a grant for a client's tokens, or a capability for an agent. */
export async function markOutcomeAndGrant(
  runtime: Runtime,
  tx: Transaction,
  id: string,
  approved: boolean,
): Promise<RequestRow | undefined> {
  const outcome = approved
    ? ({ state: 'approved', grantId: randomUUID() } as const)
    : ({ state: 'denied', grantId: null } as const);
  const request = await requests.markDecided(tx, id, outcome);
  if (!request || !outcome.grantId) return request;

  const { user_id, terms, expires_at, created_at } = request;
  const lifetime = grantLifetime(runtime, terms, (expires_at.getTime() - created_at.getTime()) / 1000);
  if (user_id === null) await offerCapability(runtime, tx, outcome.grantId, id);
  else await insertApprovalGrant(tx, { id: outcome.grantId, user_id, terms }, lifetime);
  return request;
}

/**
 * Casts one person's decision, which is final, on a request as `requestVisibleTo` gave it to them. Before their own approval,
 * a user must have passed `matchNumber`.
 */
export async function decide(runtime: Runtime, asked: RequestRow, vote: DecisionRow): Promise<RequestRow> {
  const { request_id, user_id, actor, acr, amr, decision } = vote;
  const approved = decision === 'approve';
  const fault = approved && acrFault(asked, user_id, acr);
  if (fault) throw fault;

  return transaction(runtime.db, async (tx) => {
    const held = shareLockAskerIfEnabled(tx, asked);
    if (asked.approver_groups) {
      if (!(await held)) throw new TooLate();
      if (!(await castVote(tx, asked, vote))) {
        wakeWatchers(runtime, tx, asked, user_id);
        return asked;
      }
    }
    const [stillAsks, request] = await allOrFirstFailure([
      held,
      markOutcomeAndGrant(runtime, tx, request_id, approved),
    ]);
    if (!stillAsks || !request) throw new TooLate();
    if (!asked.approver_groups) await insertDecision(tx, vote, []);
    await recordOutcome(runtime, tx, request, actor, { acr, amr, grant_id: request.grant_id });
    return request;
  }).catch(async (error: unknown) => {
    throw error instanceof TooLate
      ? alreadySettled(await requestVisibleTo(runtime.db, user_id, request_id))
      : error;
  });
}
