import { setTimeout as sleep } from 'node:timers/promises';

/** The first truthy value that `check` gives. The deadline only ends a test that would otherwise hang. */
export async function until(check, deadlineMs = 60_000) {
  const deadline = performance.now() + deadlineMs;
  // The pause grows, since a check that calls the server would otherwise take much of a core for as long as it waits.
  for (let pause = 25; ; pause = Math.min(pause * 1.4, 400)) {
    const value = await check();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`still waiting for: ${check}`);
    await sleep(pause);
  }
}

export const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));

export function untilRefusing(server) {
  return until(() =>
    fetch(server.url('/healthz')).then(
      () => false,
      () => true,
    ),
  );
}
