import type { Middleware } from 'koa';

import { METRICS_TYPE, type Metrics } from '../provider/admin/upkeep/metrics.ts';
import type { Runtime } from '../provider/registry/runtime.ts';
import { guardedRoute } from './http/guarded-route.ts';

export function metricsRoute(runtime: Runtime, metrics: Metrics): Middleware {
  return guardedRoute(runtime, '/metrics', ['metrics', 'admin'], async (ctx) => {
    ctx.body = await metrics.scrape();
    ctx.set('Content-Type', METRICS_TYPE);
  });
}
