import { Webhook } from 'standardwebhooks';

import { messageOf } from '../../adapters/errors.ts';
import { epochSeconds } from '../../adapters/oidc/model.ts';
import { OutboundRefused } from '../../adapters/outbound/http.ts';
import { apiKeys } from '../../adapters/postgres/api-keys.ts';
import { audit } from '../../adapters/postgres/audit-events.ts';
import { clients } from '../../adapters/postgres/clients.ts';
import { findRequest, type NamedRequestRow } from '../../adapters/postgres/requests.ts';
import type { Handler } from '../../adapters/queue/queue.ts';
import { webhookSecretOf } from '../api-keys/api-keys.ts';
import { approverView } from '../requests/authenticator.ts';
import { stateOf } from '../requests/life-cycle.ts';
import { pingOf } from '../requests/notifications.ts';
import type { Delivery, Runtime } from '../runtime.ts';

/** A ping about a request's last moments still gets a few tries. */
const PING_GRACE_MS = 60_000;

interface Message {
  url: string;
  headers: Record<string, string>;
  body: string;
  /** Whether the news will still be of use after a failed attempt. */
  worthRetrying: boolean;
}

type Result = { outcome: 'delivered' | 'retrying' | 'failed' | 'dropped'; status?: number; reason?: string };

/** CIBA Core 10.2. */
async function ping(runtime: Runtime, request: NamedRequestRow): Promise<Message | undefined> {
  const client = await clients.find(runtime.db, request.client_id);
  const url = client?.metadata.backchannel_client_notification_endpoint;
  const secrets = pingOf(runtime, request);
  if (!url || !secrets || client.disabled || client.metadata.backchannel_token_delivery_mode !== 'ping') {
    return undefined;
  }
  return {
    url,
    headers: { authorization: `Bearer ${secrets.notificationToken}` },
    body: JSON.stringify({ auth_req_id: secrets.authReqId }),
    worthRetrying: Date.now() < request.expires_at.getTime() + PING_GRACE_MS,
  };
}

/** Standard Webhooks. The id is the job's, so it is the same on every attempt. */
async function webhook(
  runtime: Runtime,
  request: NamedRequestRow,
  keyId: string,
  id: string,
): Promise<Message | undefined> {
  const key = await apiKeys.find(runtime.db, keyId);
  if (!key?.webhook_url || key.disabled || !key.scopes.includes('authenticator')) return undefined;
  // Nobody is to be prompted for what is already settled.
  if (stateOf(request) !== 'pending') return undefined;
  const body = JSON.stringify({
    type: 'request.created',
    timestamp: request.created_at,
    data: approverView(request),
  });
  const now = new Date();
  return {
    url: key.webhook_url,
    headers: {
      'webhook-id': id,
      'webhook-timestamp': String(epochSeconds(now)),
      'webhook-signature': new Webhook(webhookSecretOf(runtime, key)).sign(id, now, body),
    },
    body,
    worthRetrying: true,
  };
}

async function send({ outbound }: Runtime, { url, headers, body, worthRetrying }: Message): Promise<Result> {
  const passing = worthRetrying ? 'retrying' : 'failed';
  try {
    const status = await outbound.post(url, { ...headers, 'content-type': 'application/json' }, body);
    if (status >= 200 && status < 300) return { outcome: 'delivered', status };
    return { outcome: status === 429 || status >= 500 ? passing : 'failed', status };
  } catch (error) {
    return { outcome: error instanceof OutboundRefused ? 'failed' : passing, reason: messageOf(error) };
  }
}

/** Makes one attempt at a notification, and records what came of it. */
export function notifier(runtime: Runtime): Handler<Delivery> {
  return async ({ id, data, attempt }) => {
    const { request_id, ...about } = data;
    const request = await findRequest(runtime.db, request_id);
    const message =
      request &&
      (await (data.channel === 'ping'
        ? ping(runtime, request)
        : webhook(runtime, request, data.api_key_id, id)));
    const { outcome, ...why }: Result = message
      ? await send(runtime, message)
      : { outcome: 'dropped', reason: 'its receiver is gone, or its request is settled or gone' };

    const detail = { ...about, attempt, ...why };
    runtime.log[outcome === 'delivered' ? 'debug' : 'warn'](
      { request_id, ...detail },
      `notification ${outcome}`,
    );
    return {
      retry: outcome === 'retrying',
      record: (tx) =>
        audit(tx, {
          type: `notification.${outcome}`,
          actor: 'system',
          request_id,
          client_id: request?.client_id,
          user_id: request?.user_id,
          detail,
        }),
    };
  };
}
