import { randomUUID } from 'node:crypto';

import { sha256 } from '../../adapters/crypto/bearer-values.ts';
import { insertApprovalGrant } from '../../adapters/oidc/grant-model.ts';
import { audit } from '../../adapters/postgres/audit-events.ts';
import { clients } from '../../adapters/postgres/clients.ts';
import { transaction, type Transaction } from '../../adapters/postgres/database.ts';
import { insertDecision, type DecisionRow } from '../../adapters/postgres/decisions.ts';
import { deleteGrantsOf } from '../../adapters/postgres/grants.ts';
import * as requests from '../../adapters/postgres/requests.ts';
import type { NewRequestRow, Party, RequestRow, RequestState } from '../../adapters/postgres/requests.ts';
import { deleteTokensOfClient } from '../../adapters/postgres/tokens.ts';
import { users } from '../../adapters/postgres/users.ts';
import { Refusal } from '../refusal.ts';
import type { Runtime } from '../runtime.ts';
import { owePing, oweWebhooks, sealPing } from './notifications.ts';

//   pending ──► approved ──► redeemed
//      ├──────► denied
//      └──────► expired
//
// Each transition is one conditional UPDATE, and its effects commit in the same transaction.

export interface NewRequest extends Omit<NewRequestRow, 'id' | 'auth_req_id_hash' | 'ping_sealed'> {
  authReqId: string;
  /** Present when the client is to be pinged. */
  notificationToken: string | undefined;
  lifetime: number;
}

/** A request is expired from the moment that its time is up, not from when the sweeper gets to it. */
export function stateOf(request: RequestRow): RequestState {
  return request.state === 'pending' && request.lapsed ? 'expired' : request.state;
}

/**
 * Whether both parties are enabled, holding them so until the transaction ends. Whoever disables one waits for
 * this transaction and then sees what it made. Locks go client, user, request, in that order everywhere.
 */
export async function holdParties(tx: Transaction, clientId: string, userId?: string): Promise<boolean> {
  return (
    (await clients.holdEnabled(tx, clientId)) &&
    (userId === undefined || (await users.holdEnabled(tx, userId)))
  );
}

function record(
  tx: Transaction,
  request: RequestRow,
  actor: string,
  detail?: Record<string, unknown>,
): Promise<void> {
  const { id, state, client_id, user_id } = request;
  const type = `request.${state === 'pending' ? 'created' : state}` as const;
  return audit(tx, { type, actor, request_id: id, client_id, user_id, detail });
}

/** False if the client or the user has just been disabled or deleted. */
export function open(runtime: Runtime, asked: NewRequest): Promise<boolean> {
  const { authReqId, notificationToken, lifetime, ...fields } = asked;
  const id = randomUUID();
  const ping_sealed = notificationToken ? sealPing(runtime, id, { authReqId, notificationToken }) : null;
  const row = { ...fields, id, auth_req_id_hash: sha256(authReqId), ping_sealed };

  return transaction(runtime.db, async (tx) => {
    if (!(await holdParties(tx, row.client_id, row.user_id))) return false;
    const request = await requests.insertRequest(tx, row, lifetime);
    await record(tx, request, `client:${row.client_id}`, { scope: row.scope });
    await oweWebhooks(runtime, tx, request);
    return true;
  });
}

/** A grant has to outlast the last token that can come of it. */
function grantLifetime({ rules }: Runtime, request: RequestRow): number {
  const untilRedeemed = Math.ceil((request.expires_at.getTime() - request.created_at.getTime()) / 1000);
  const refreshed = request.scope.split(' ').includes('offline_access') ? rules.refreshTokenLifetime : 0;
  return untilRedeemed + refreshed + rules.accessTokenLifetime;
}

/** Casts the user's decision. Only the first one counts. */
export function decide(runtime: Runtime, decision: DecisionRow): Promise<RequestRow> {
  const { request_id, user_id, actor, acr, amr } = decision;
  const notFound = (): Refusal => new Refusal('not_found', 'this user has no request with this id');

  return transaction(runtime.db, async (tx) => {
    const asked = await requests.findRequest(tx, request_id);
    if (asked?.user_id !== user_id) throw notFound();

    const outcome =
      decision.decision === 'approve'
        ? ({ state: 'approved', grantId: randomUUID() } as const)
        : ({ state: 'denied', grantId: null } as const);
    const request =
      (await holdParties(tx, asked.client_id, user_id)) &&
      (await requests.markDecided(tx, request_id, outcome));
    if (!request) {
      const settled = await requests.findRequest(tx, request_id);
      if (!settled) throw notFound();
      throw new Refusal('already_settled', `the request is already ${stateOf(settled)}, and that is final`);
    }

    await insertDecision(tx, decision);
    if (outcome.grantId) {
      await insertApprovalGrant(tx, { ...request, id: outcome.grantId }, grantLifetime(runtime, request));
    }
    await record(tx, request, actor, { acr, amr, grant_id: outcome.grantId });
    await owePing(runtime, tx, request);
    return request;
  });
}

/** To be committed with the tokens. Gives `redeemed` to one caller; the others learn why not. */
export async function redeem(tx: Transaction, authReqId: string): Promise<'redeemed' | 'too late' | 'gone'> {
  const hash = sha256(authReqId);
  const request = await requests.markRedeemed(tx, hash);
  if (!request) return (await requests.findByAuthReqId(tx, hash))?.state === 'approved' ? 'too late' : 'gone';
  await record(tx, request, `client:${request.client_id}`);
  return 'redeemed';
}

/** Gives how many it marked. */
export function expire(runtime: Runtime, limit: number): Promise<number> {
  return transaction(runtime.db, async (tx) => {
    const expired = await requests.markExpired(tx, limit);
    for (const request of expired) {
      await record(tx, request, 'system');
      await owePing(runtime, tx, request);
    }
    return expired.length;
  });
}

/** Ends all that a client or a user has open or was granted. Enabling them again revives none of it. */
export async function withdrawFrom(
  runtime: Runtime,
  tx: Transaction,
  party: Party,
  actor: string,
): Promise<void> {
  const ofClient = party.column === 'client_id';
  for (const request of await requests.markPartyDenied(tx, party)) {
    await record(tx, request, actor, {
      reason: `the ${ofClient ? 'client' : 'user'} was disabled or deleted`,
    });
    if (!ofClient) await owePing(runtime, tx, request);
  }
  await deleteGrantsOf(tx, party);
  if (ofClient) await deleteTokensOfClient(tx, party.id);
}
