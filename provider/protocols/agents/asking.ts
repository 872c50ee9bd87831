import { randomUUID } from 'node:crypto';

import type { z } from 'zod';

import { newBearerValue, sha256 } from '../../../adapters/crypto/bearer-values.ts';
import { audit } from '../../../adapters/postgres/audit-events.ts';
import { findCapability } from '../../../adapters/postgres/capabilities.ts';
import { lockNamed, transaction, type Transaction } from '../../../adapters/postgres/database.ts';
import { countPendingOfKey } from '../../../adapters/postgres/inbox.ts';
import {
  findByIdempotencyKey,
  type NewRequestRow,
  type RequestRow,
} from '../../../adapters/postgres/requests.ts';
import type { Terms } from '../../../adapters/postgres/terms.ts';
import {
  CAPABILITY_SECONDS,
  capabilityTokenOf,
  issueCapability,
} from '../../approvals/capabilities/issuing.ts';
import { applyingTo, quorumsOf } from '../../approvals/policies/matching.ts';
import {
  insertWithEvent,
  recordOutcome,
  shareLockAskerIfEnabled,
  wakeWatchers,
} from '../../approvals/requests/life-cycle.ts';
import { channelsFor, queuePrompts, sealCallback } from '../../approvals/requests/notifications.ts';
import { markOutcomeAndGrant } from '../../approvals/requests/voting.ts';
import { canonicalHashOf } from '../../input/canonical-hash.ts';
import { withoutNulls } from '../../input/json.ts';
import { requireReachableScheme } from '../../input/outbound-url.ts';
import { parse } from '../../input/parse.ts';
import { invalidField, Refusal } from '../../refusal.ts';
import { PASSKEY_ACR } from '../../registry/acr.ts';
import type { Caller } from '../../registry/api-keys/callers.ts';
import type { Policy } from '../../registry/catalog/policy.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { askBody, type AgentAnswer } from './schemas.ts';
import { agentView } from './view.ts';

const USUAL_LIFETIME = 3600;
const MOST_PENDING = 1000;

type Asked = z.output<typeof askBody>;

function termsOf(caller: Caller, asked: Asked, policy: Policy): Terms {
  return {
    client: { id: caller.keyId ?? '', name: caller.serviceAccount ?? caller.name },
    subject: null,
    scopes: [],
    claims: [],
    resources: [],
    authorization_details: [],
    detail_titles: [],
    required_acr: policy.require_passkey ? [PASSKEY_ACR] : [],
    action: {
      name: asked.action,
      resource: asked.resource ?? null,
      params: asked.params,
      risk_level: asked.riskLevel ?? null,
      requested_by: asked.requestedBy ?? null,
      external_id: asked.externalRequestId ?? null,
      capability_lifetime: policy.capability_lifetime ?? CAPABILITY_SECONDS,
    },
    ...(policy.effect === 'require_approval' && { quorums: quorumsOf([policy]) }),
  };
}

function rowOf(runtime: Runtime, caller: Caller, asked: Asked, policy: Policy): NewRequestRow {
  const id = randomUUID();
  // An allowed request is answered on the spot, and has nothing more to tell.
  const callback = policy.effect === 'require_approval' && asked.callback;
  return {
    id,
    api_key_id: caller.keyId,
    // There is no such id on this side, and so none that could be polled for.
    auth_req_id_hash: sha256(newBearerValue()),
    scope: '',
    binding_message: asked.message ?? null,
    ping_sealed: callback ? sealCallback(runtime, id, callback) : null,
    terms: termsOf(caller, asked, policy),
    ...(policy.require_passkey && { authenticators: [] }),
  };
}

async function approveAtOnce(
  runtime: Runtime,
  tx: Transaction,
  id: string,
  caller: Caller,
  policy: Policy,
): Promise<RequestRow> {
  const request = await markOutcomeAndGrant(runtime, tx, id, true);
  if (!request) throw new Error('a request expired in the transaction that made it');
  await recordOutcome(runtime, tx, request, `policy:${policy.id}`, { grant_id: request.grant_id });
  await issueCapability(runtime, tx, request, caller.actor);
  return request;
}

/** The answer to the same key again repeats an allowed request's token, in case the first answer was lost. */
async function answerFor(runtime: Runtime, tx: Transaction, request: RequestRow): Promise<AgentAnswer> {
  const answer = await agentView(runtime.rules, tx, request);
  const { id = '', expires_at } =
    (answer.request.status === 'auto_approved' && (await findCapability(tx, 'request_id', request.id))) || {};
  return {
    ...answer,
    capability: expires_at
      ? { id, token: capabilityTokenOf(runtime, id), expiresAt: expires_at.toISOString() }
      : undefined,
  };
}

function refusalBy(policy: Policy | undefined, { action, resource, riskLevel }: Asked): Refusal {
  const what = [
    `the action ${action}`,
    resource && `on a ${resource.type}`,
    riskLevel && `at ${riskLevel} risk`,
  ]
    .filter(Boolean)
    .join(' ');
  return policy
    ? new Refusal('denied_by_policy', `the policy ${policy.name ?? policy.id} denies ${what}`)
    : new Refusal('no_policy', `no policy matches ${what}: an admin has to add one`);
}

export async function ask(
  runtime: Runtime,
  caller: Caller,
  body: unknown,
  idempotencyKey: string,
): Promise<{ answer: AgentAnswer; isNew: boolean }> {
  const asked = parse(askBody, withoutNulls(body));
  requireReachableScheme(runtime, 'callback.webhookUrl', asked.callback?.webhookUrl);
  if (idempotencyKey.length > 255) throw invalidField('Idempotency-Key', 'must have at most 255 characters');

  const { keyId = '', actor } = caller;
  const repeat =
    idempotencyKey === ''
      ? undefined
      : {
          idempotency_hash: sha256(idempotencyKey),
          body_hash: runtime.keys.mac('body', canonicalHashOf(asked).toString('hex')),
        };
  const facts = { action: asked.action, resourceType: asked.resource?.type, riskLevel: asked.riskLevel };
  const [policy] = applyingTo((await runtime.catalog.current()).policies, facts);
  // An agent in a loop still fills the inbox, but stops ringing phones.
  const prompts = runtime.volatile.limit('agent-prompts', runtime.rules.promptsPerMinute, 60);
  const isRepeat = repeat && (await findByIdempotencyKey(runtime.db, keyId, repeat.idempotency_hash));
  const quiet = policy?.effect === 'require_approval' && !isRepeat && (await prompts.take(keyId)) > 0;

  const result = await transaction(runtime.db, async (tx) => {
    if (!(await shareLockAskerIfEnabled(tx, { api_key_id: keyId })))
      throw new Refusal('unauthenticated', 'the API key has just been disabled or deleted');
    if (repeat) {
      await lockNamed(tx, `idempotency ${keyId} ${repeat.idempotency_hash}`);
      const earlier = await findByIdempotencyKey(tx, keyId, repeat.idempotency_hash);
      if (earlier && earlier.body_hash !== repeat.body_hash)
        throw new Refusal('conflict', 'this Idempotency-Key was already used with a different body');
      if (earlier) return { answer: await answerFor(runtime, tx, earlier), isNew: false };
    }

    const detail = { action: asked.action, policy_id: policy?.id ?? null };
    if (!policy || policy.effect === 'deny') {
      // Returned and thrown afterwards, so that the event commits.
      await audit(tx, { type: 'request.refused', actor, detail });
      return refusalBy(policy, asked);
    }

    if (policy.effect === 'require_approval' && (await countPendingOfKey(tx, keyId)) >= MOST_PENDING)
      throw new Refusal(
        'too_many_requests',
        `this key has ${MOST_PENDING} requests pending: cancel some, or wait`,
        60,
      );

    const longest = policy.request_lifetime;
    const lifetime = Math.min(asked.expiresInSeconds ?? longest ?? USUAL_LIFETIME, longest ?? Infinity);
    let request = await insertWithEvent(
      tx,
      { ...rowOf(runtime, caller, asked, policy), ...repeat },
      // One that is allowed must not expire while it waits for a lock.
      policy.effect === 'allow' ? Math.max(lifetime, 60) : lifetime,
      actor,
      detail,
    );
    if (policy.effect === 'allow') {
      request = await approveAtOnce(runtime, tx, request.id, caller, policy);
    } else {
      await queuePrompts(runtime, tx, request, await channelsFor(tx, request), quiet);
      wakeWatchers(runtime, tx, request);
    }
    return { answer: await answerFor(runtime, tx, request), isNew: true };
  });
  if (result instanceof Refusal) throw result;
  return result;
}
