import test from 'ava';

import { AGENTS } from '../faults/cast.js';
import { violationsIn } from '../faults/check.js';
import { figuresOf } from '../faults/figures.js';
import { succeeded } from '../faults/history.js';
import { faultRun } from '../faults/run.js';

const KINDS = ['SIGKILL to an instance', 'Postgres crashes', 'Redis stalls', 'Redis is emptied'];

test('a short fault run keeps the five promises', async (t) => {
  const signal = AbortSignal.timeout(170_000);
  const history = await faultRun(t, { seed: 'ci', flows: 100, faults: KINDS.length, kinds: KINDS, signal });
  t.deepEqual(violationsIn(history), []);

  // A run in which nothing worked, or nothing failed, would keep them too.
  const worked = new Set(history.calls.filter(succeeded).map(({ op }) => op));
  for (const op of ['ask', 'decide', 'redeem', 'userinfo', 'refresh', 'use']) t.true(worked.has(op), op);
  for (const status of [0, 503])
    t.true(
      history.calls.some((call) => call.status === status),
      `status ${status}`,
    );
  t.is(new Set(history.received.map(({ channel }) => channel)).size, 3);

  const { withdrawals } = figuresOf(history);
  t.true(withdrawals['calls refused afterwards'] > 0);
  t.true(history.stored.requests.some(({ endings }) => endings.length > 0));
  t.is(withdrawals['policies left'], AGENTS);
});
