import { setTimeout as sleep } from 'node:timers/promises';

import { ping } from '../../../adapters/postgres/database.ts';
import type { Runtime } from '../../registry/runtime.ts';

const PATIENCE_MS = 2000;

function answers(probe: Promise<void>): Promise<boolean> {
  const answered = probe.then(
    () => true,
    () => false,
  );
  return Promise.race([answered, sleep(PATIENCE_MS, false, { ref: false })]);
}

/** Whether each store answers now. */
export async function probeStores({
  db,
  volatile,
}: Runtime): Promise<{ database: boolean; volatile: boolean }> {
  const [database, volatileStore] = await Promise.all([answers(ping(db)), answers(volatile.ping())]);
  return { database, volatile: volatileStore };
}
