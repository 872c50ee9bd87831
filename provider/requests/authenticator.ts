import { z } from 'zod';

import { pendingFor, type NamedRequestRow } from '../../adapters/postgres/requests.ts';
import { users } from '../../adapters/postgres/users.ts';
import type { Caller } from '../api-keys/callers.ts';
import { setOf, word } from '../input/fields.ts';
import { parse } from '../input/parse.ts';
import type { Json } from '../input/patch.ts';
import { found, invalidField } from '../refusal.ts';
import type { Runtime } from '../runtime.ts';
import { decide } from './life-cycle.ts';

const MOST_LISTED = 1000;

const userId = z.string().min(1).max(255);
const listQuery = z.strictObject({ user: userId });
const decisionBody = z.strictObject({
  user: userId,
  decision: z.enum(['approve', 'deny']),
  acr: word.nullable().default(null),
  amr: setOf(word, 20).nullable().default(null),
});

/** A request as its approver sees it: by its own id, never by the client's `auth_req_id`. */
export function approverView(request: NamedRequestRow): Json {
  return {
    id: request.id,
    user: request.user_id,
    client: { id: request.client_id, name: request.client_name ?? request.client_id },
    binding_message: request.binding_message,
    scope: request.scope,
    authorization_details: [],
    acr_values: request.acr_values,
    created_at: request.created_at,
    expires_at: request.expires_at,
  };
}

export async function listPending({ db }: Runtime, query: unknown): Promise<Json[]> {
  const { user } = parse(listQuery, query);
  const { id } = found(await users.find(db, user), 'user');
  return (await pendingFor(db, id, MOST_LISTED)).map(approverView);
}

/** An external authenticator vouches that the user made this decision, and how. */
export async function relayDecision(
  runtime: Runtime,
  caller: Caller,
  requestId: string,
  body: unknown,
): Promise<Json> {
  const { user, ...decision } = parse(decisionBody, body);
  if (decision.acr !== null && caller.acrValues.length > 0 && !caller.acrValues.includes(decision.acr)) {
    throw invalidField('acr', `must be one of this key's acr_values: ${caller.acrValues.join(', ')}`);
  }
  const request = await decide(runtime, {
    ...decision,
    request_id: requestId,
    user_id: user,
    actor: caller.actor,
  });
  return { id: request.id, status: request.state };
}
