import { setTimeout as sleep } from 'node:timers/promises';

const MOST_MINUTES = 6;
const ENDED = ['FINISHED', 'INTERRUPTED'];

/** Does what a waiting module asks of a person: visiting its URLs, and showing what they saw. */
async function attend(suite, id, person) {
  const [visit] = await suite.toVisit(id);
  if (!visit && !person.pictureOfRequest) return;

  // Read before the visit, since one that is wanted after it may be of the next visit.
  const wanted = await suite.wantedPictures(id);
  if (visit) await suite.visited(id, visit.url);
  const picture = visit ? await person.visit(visit) : person.pictureOfRequest;
  if (picture) for (const placeholder of wanted) await suite.upload(id, placeholder, picture);
}

async function attendToEnd(suite, id, person, signal) {
  const deadline = performance.now() + MOST_MINUTES * 60_000;
  while (performance.now() < deadline) {
    signal.throwIfAborted();
    const { status } = await suite.info(id);
    if (ENDED.includes(status)) return;
    if (status === 'WAITING') await attend(suite, id, person);
    await sleep(500);
  }
  throw new Error(`It did not end within ${MOST_MINUTES} minutes.`);
}

/** Runs one module, and gives the suite's own `status`, `result` and `log`, with the driver's `fault` if it had one. */
export async function runModule({ suite, signal }, module) {
  const outcome = { plan: module.plan, name: module.testModule, log: [] };
  try {
    signal.throwIfAborted();
    const { id } = await suite.start(module.planId, module);
    try {
      await attendToEnd(suite, id, module.person, signal);
    } catch (error) {
      outcome.fault = error.message;
      await suite.stop(id);
    }
    const { status, result } = await suite.info(id);
    Object.assign(outcome, { id, status, result, log: await suite.log(id) });
  } catch (error) {
    outcome.fault ??= error.message;
  }
  await module.person.leave();
  return outcome;
}
