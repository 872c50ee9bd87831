import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

import type { Middleware } from 'koa';

import { notesOf, type Log } from '../../adapters/log.ts';
import type { Metrics } from '../../provider/admin/upkeep/metrics.ts';
import { isProbe } from '../health.ts';

/** A request's ids, and the headers that every answer has. */
export function identify(request: IncomingMessage): {
  trace_id: string;
  interaction_id: string | undefined;
  headers: Record<string, string>;
} {
  const trace_id = randomUUID();
  // FAPI 1.0 Baseline 6.2.1: the caller's own id is echoed and logged, or else it is given one.
  const interaction_id = /^[!-~]{1,128}$/.exec(String(request.headers['x-fapi-interaction-id'] ?? ''))?.[0];
  const headers = {
    'X-Request-Id': trace_id,
    'x-fapi-interaction-id': interaction_id ?? trace_id,
    'X-Content-Type-Options': 'nosniff',
  };
  return { trace_id, interaction_id, headers };
}

/** One line for each request. It holds no URL, header or body, which is where secrets travel. */
export function requestLog(log: Log, metrics: Metrics): Middleware {
  return async (ctx, next) => {
    const started = performance.now();
    const { headers, trace_id, interaction_id } = identify(ctx.req);
    ctx.set(headers);
    const notes = Object.assign(notesOf(ctx.req), { ip: ctx.ip });
    await next();

    const status = ctx.res.statusCode;
    const elapsed = performance.now() - started;
    metrics.answered(ctx.method, status, notes, elapsed / 1000);
    const ms = Math.round(elapsed);
    const routine =
      isProbe(notes.route) ||
      (notes.route === '/metrics' && status === 200) ||
      notes.error === 'authorization_pending';
    log[status >= 500 ? 'error' : routine ? 'debug' : 'info'](
      { trace_id, interaction_id, method: ctx.method, status, ms, ...notes },
      'request',
    );
  };
}
