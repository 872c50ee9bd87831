import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';

import type { RequestNotes } from '../../../adapters/log.ts';
import { watchEvents } from '../../../adapters/postgres/audit-events.ts';
import { backlogOf } from '../../../adapters/postgres/backlog.ts';
import { queueDepth } from '../../../adapters/queue/jobs.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { probeStores } from './readiness.ts';

// Every label's values come from the code, never from a caller.

export const METRICS_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];
const REQUEST_EVENTS = ['created', 'approved', 'denied', 'expired', 'cancelled', 'redeemed'];

export interface Metrics {
  answered(method: string, status: number, notes: RequestNotes, seconds: number): void;
  scrape(): Promise<string>;
}

let ofProcess: Registry | undefined;

/** Their timers cannot be stopped, so there is one set for the process, and none until somebody scrapes. */
function processMetrics(): Registry {
  if (!ofProcess) collectDefaultMetrics({ register: (ofProcess = new Registry()) });
  return ofProcess;
}

function countEvents({ db }: Runtime, registers: Registry[]): void {
  const requests = new Counter({
    name: 'countersign_requests_total',
    help: 'Approval requests that were created, and what became of them.',
    labelNames: ['event'],
    registers,
  });
  for (const event of REQUEST_EVENTS) requests.inc({ event }, 0);
  const decisions = new Histogram({
    name: 'countersign_decision_seconds',
    help: 'Time from asking until people approved or denied.',
    labelNames: ['outcome'],
    buckets: [1, 2.5, 5, 10, 20, 30, 60, 120, 300, 900, 3600, 21_600, 86_400],
    registers,
  });
  const notifications = new Counter({
    name: 'countersign_notifications_total',
    help: 'Attempts to notify, by what came of them.',
    labelNames: ['channel', 'outcome'],
    registers,
  });

  watchEvents(db, ({ type, detail }, waited) => {
    const [subject, outcome = ''] = type.split('.');
    if (subject === 'request' && REQUEST_EVENTS.includes(outcome)) requests.inc({ event: outcome });
    if (waited !== undefined) decisions.observe({ outcome }, waited);
    if (subject === 'notification')
      notifications.inc({ channel: typeof detail?.channel === 'string' ? detail.channel : 'none', outcome });
  });
}

/** Made anew for each scrape, so that what cannot be read now is absent and not stale. */
async function storeMetrics(runtime: Runtime): Promise<Registry> {
  const registry = new Registry();
  const gauge = (name: string, help: string, ...labelNames: string[]): Gauge =>
    new Gauge({ name: `countersign_${name}`, help, labelNames, registers: [registry] });

  const stores = await probeStores(runtime);
  const up = gauge('store_up', 'Whether the store answers this instance.', 'store');
  for (const [store, answers] of Object.entries(stores)) up.set({ store }, Number(answers));
  if (!stores.database) return registry;

  const { pending, unsealed } = await backlogOf(runtime.db);
  gauge('requests_pending', 'Requests that wait for a decision.').set(pending);
  gauge('ledger_unsealed_entries', 'Audit events that are not yet in the hash chain.').set(unsealed);
  const jobs = gauge('queue_jobs', 'Notifications that are still owed.', 'state');
  for (const [state, count] of Object.entries(await queueDepth(runtime.db))) jobs.set({ state }, count);
  return registry;
}

export function startMetrics(runtime: Runtime): Metrics {
  const registry = new Registry();
  const registers = [registry];
  countEvents(runtime, registers);
  const answers = new Counter({
    name: 'countersign_http_requests_total',
    help: 'HTTP requests that were answered.',
    labelNames: ['method', 'route', 'status', 'error'],
    registers,
  });
  const durations = new Histogram({
    name: 'countersign_http_request_seconds',
    help: 'Time to answer an HTTP request. A long poll counts with its wait.',
    labelNames: ['method', 'route'],
    buckets: [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30],
    registers,
  });

  return {
    answered(given, status, { route = 'unmatched', error = '' }, seconds) {
      const method = METHODS.includes(given) ? given : 'other';
      answers.inc({ method, route, status, error });
      durations.observe({ method, route }, seconds);
    },
    scrape: async () => Registry.merge([registry, await storeMetrics(runtime), processMetrics()]).metrics(),
  };
}
