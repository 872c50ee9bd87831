import { checkpointsBetween, sealedEvents } from '../../../adapters/postgres/ledger.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { entryOf, START } from './chain.ts';
import { checkpoint } from './sealing.ts';

const PAGE = 1000;

async function* lines({ db }: Runtime, last: number): AsyncGenerator<string> {
  let previous = START.hash;
  for (let after = 0; after < last; after += PAGE) {
    const end = Math.min(after + PAGE, last);
    const checkpoints = await checkpointsBetween(db, after, end);
    const page = (await sealedEvents(db, after, end)).flatMap((event) => {
      const entry = { ...entryOf(event, event.position, previous), hash: (previous = event.hash) };
      return [
        entry,
        ...checkpoints
          .filter(({ position }) => position === event.position)
          .map(({ jwt }) => ({ checkpoint: jwt })),
      ];
    });
    yield page.map((line) => `${JSON.stringify(line)}\n`).join('');
  }
}

/** JSON Lines: every entry in order, each checkpoint after its entry, and a checkpoint at the end. */
export async function exportLedger(runtime: Runtime): Promise<AsyncIterable<string>> {
  return lines(runtime, (await checkpoint(runtime))?.position ?? 0);
}
