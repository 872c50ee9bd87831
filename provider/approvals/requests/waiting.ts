import type { ServerResponse } from 'node:http';

import { LONGEST_WAIT } from '../../registry/clients/client.ts';
import type { Runtime } from '../../registry/runtime.ts';

const MOST_WAITING = 20_000;
/** CIBA Core 10.1 forbids overlapping polls. A few are borne, since a lost connection is not noticed at once. */
const MOST_PER_TOPIC = 4;

/** RFC 7240 4.3: the seconds in `Prefer: wait=N`, up to the longest that is granted. */
export function preferredWait(header: string): number | undefined {
  const [, digits] = /(?:^|,)\s*wait\s*=\s*"?(\d+)"?\s*(?:[;,]|$)/i.exec(header) ?? [];
  return digits === undefined ? undefined : Math.min(Number(digits), LONGEST_WAIT);
}

interface Waiters {
  byTopic: Map<string, number>;
  all: Set<() => void>;
}

const instances = new WeakMap<Runtime, Waiters>();

function waitersOn(runtime: Runtime): Waiters {
  const known = instances.get(runtime);
  if (known) return known;
  const waiters: Waiters = { byTopic: new Map(), all: new Set() };
  runtime.stopping.addEventListener('abort', () => waiters.all.forEach((end) => end()));
  instances.set(runtime, waiters);
  return waiters;
}

interface Wait<Value> {
  topic: string;
  seconds: number;
  response: ServerResponse;
  read: () => Promise<Value>;
  isOpen: (value: Value) => boolean;
}

/**
 * Reads, and while the value is open reads again at each wake-up and at the end, holding no connection to a store
 * in between. Over a limit, or at shutdown, it does not wait.
 */
export async function waitForChange<Value>(
  runtime: Runtime,
  wait: Wait<Value>,
): Promise<{ value: Value; waited: boolean }> {
  const { topic, seconds, response, read, isOpen } = wait;
  if (seconds === 0) return { value: await read(), waited: false };

  const { byTopic, all } = waitersOn(runtime);
  const state = { woken: false, over: false, resume: (): void => undefined };
  const wake = (): void => {
    state.woken = true;
    state.resume();
  };
  const end = (): void => {
    state.over = true;
    wake();
  };

  // Before the first read, so that no change falls between the two.
  const stopListening = runtime.volatile.onWake(topic, wake);
  try {
    let value = await read();
    const others = byTopic.get(topic) ?? 0;
    const room = others < MOST_PER_TOPIC && all.size < MOST_WAITING;
    if (!isOpen(value) || !room || runtime.stopping.aborted || response.destroyed)
      return { value, waited: false };

    const timer = setTimeout(end, seconds * 1000);
    response.once('close', end);
    byTopic.set(topic, others + 1);
    all.add(end);
    try {
      while (isOpen(value) && !state.over) {
        if (!state.woken) await new Promise<void>((resolve) => (state.resume = resolve));
        state.woken = false;
        value = await read();
      }
      return { value, waited: true };
    } finally {
      clearTimeout(timer);
      response.off('close', end);
      all.delete(end);
      const left = (byTopic.get(topic) ?? 1) - 1;
      if (left > 0) byTopic.set(topic, left);
      else byTopic.delete(topic);
    }
  } finally {
    stopListening();
  }
}
