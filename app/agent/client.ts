import { Webhook } from 'standardwebhooks';

import { withoutSlash } from '../../provider/issuer.ts';
import type {
  AgentAnswer,
  AgentRequest,
  ApprovalEvent,
  Ask,
} from '../../provider/protocols/agents/schemas.ts';

export type { AgentAnswer, AgentRequest, ApprovalEvent, Ask };

const LONGEST_WAIT = 25;
const TIME_LIMIT_MS = 35_000;

/** The server refused a call. `code` is stable, such as `no_policy`, `mismatch` or `already_used`. */
export class AgentError extends Error {
  override name = 'AgentError';
  readonly status: number;
  readonly code: string;

  constructor(status: number, code: string, message: string) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

/** What a capability is bound to. */
export type Action = Pick<Ask, 'action' | 'resource' | 'params'>;

export interface Capability {
  capabilityToken: string;
  capabilityId: string;
  expiresAt: string;
}

export interface CallOptions {
  signal?: AbortSignal;
}

export interface AgentClient {
  /** With the same `idempotencyKey` and body, it gives the same request. */
  ask(request: Ask, options?: CallOptions & { idempotencyKey?: string }): Promise<AgentAnswer>;
  /** Answers when the request is settled, or after `wait` seconds (at most 25). */
  read(id: string, options?: CallOptions & { wait?: number }): Promise<AgentRequest>;
  /** Resolves once the request is no longer pending. */
  outcome(id: string, options?: CallOptions): Promise<AgentRequest>;
  cancel(id: string): Promise<AgentRequest>;
  /** The receipt of an approved request, for `verifyReceipt`. */
  receipt(id: string, options?: CallOptions): Promise<string>;
  /** Works once: with the token from a webhook, or with the id of an approved request. */
  exchange(approval: { exchangeToken: string } | { approvalRequestId: string }): Promise<Capability>;
  /** Resolves if, and only if, this caller may now do the action. */
  use(token: string, action: Action): Promise<void>;
  /** The same check, which uses nothing up. */
  verify(token: string, action: Action): Promise<void>;
}

function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

const jwtIn = (text: string): string | undefined => (/^[\w-]+(\.[\w-]+){2}$/.test(text) ? text : undefined);

/** `apiKey` has the scope `approvals`. A service that only uses or verifies capabilities needs none. */
export function agentClient({ url, apiKey }: { url: string; apiKey?: string }): AgentClient {
  /** `read` gives undefined for a body that is not what Countersign would send. */
  async function send<Answer>(
    path: string,
    read: (text: string) => Answer | undefined,
    { body, signal, headers }: CallOptions & { body?: object; headers?: object },
  ): Promise<Answer> {
    const response = await fetch(`${withoutSlash(url)}/v1${path}`, {
      method: body ? 'POST' : 'GET',
      headers: {
        'content-type': 'application/json',
        ...(apiKey && { authorization: `Bearer ${apiKey}` }),
        ...headers,
      },
      body: body && JSON.stringify(body),
      redirect: 'error',
      signal: AbortSignal.any([AbortSignal.timeout(TIME_LIMIT_MS), ...(signal ? [signal] : [])]),
    });
    const text = await response.text().catch(() => '');
    const answer = response.ok && read(text);
    if (answer) return answer;
    const problem = jsonIn(text) as { code?: string; detail?: string } | undefined;
    throw new AgentError(
      response.status,
      problem?.code ?? 'unexpected_answer',
      problem?.detail ?? `${url} answered ${response.status}, and not as Countersign does`,
    );
  }

  const call = <Answer>(
    path: string,
    body: object | undefined,
    signal?: AbortSignal,
    headers = {},
  ): Promise<Answer> => send(path, jsonIn, { body, signal, headers }) as Promise<Answer>;

  const one = (id: string): string => `/approval-requests/${encodeURIComponent(id)}`;

  async function check(verb: string, token: string, { action, resource, params }: Action): Promise<void> {
    const { valid } = await call<{ valid?: unknown }>(`/capabilities/${verb}`, {
      token,
      action,
      resource,
      params,
    });
    if (valid !== true)
      throw new AgentError(200, 'unexpected_answer', `${url} did not confirm the capability`);
  }

  const read: AgentClient['read'] = async (id, { wait = 0, signal } = {}) =>
    (await call<AgentAnswer>(`${one(id)}?wait=${wait}`, undefined, signal)).request;

  return {
    ask: (request, { idempotencyKey, signal } = {}) =>
      call(
        '/approval-requests',
        request,
        signal,
        idempotencyKey === undefined ? {} : { 'idempotency-key': idempotencyKey },
      ),
    read,

    async outcome(id, { signal } = {}) {
      for (;;) {
        // A server that has no room to wait answers at once, and is then not asked again at once.
        const pause = new Promise((resolve) => setTimeout(resolve, 1000));
        const request = await read(id, { wait: LONGEST_WAIT, signal });
        if (request.status !== 'pending') return request;
        await pause;
      }
    },

    cancel: async (id) => (await call<AgentAnswer>(`${one(id)}/cancel`, {})).request,
    receipt: (id, { signal } = {}) => send(`${one(id)}/receipt`, jwtIn, { signal }),
    exchange: (approval) => call('/capabilities/exchange', approval),
    use: (token, action) => check('use', token, action),
    verify: (token, action) => check('verify', token, action),
  };
}

/**
 * The event in a webhook, if the key's `webhook_secret` signed this very body within the last five minutes. Throws
 * otherwise. An event can arrive twice, under the same `id`.
 */
export function verifyWebhook(
  secret: string,
  rawBody: string,
  headers: Record<string, string | string[] | undefined>,
): ApprovalEvent {
  const flat = Object.entries(headers).map(([name, value]): [string, string] => [name, String(value)]);
  return new Webhook(secret).verify(rawBody, Object.fromEntries(flat)) as ApprovalEvent;
}
