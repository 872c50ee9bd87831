import { networkOf } from './input/network.ts';
import { Refusal, type RefusalCode } from './refusal.ts';
import type { Services } from './services.ts';

const FAILURES_PER_MINUTE = 300;

/**
 * Counts a wrong credential against its address, and throws once that has sent too many. A right one is never
 * refused: behind a proxy or a NAT, one caller could otherwise lock all the others out.
 */
export async function countFailure({ volatile }: Services, address: string): Promise<void> {
  // Without its store the answer is still a refusal.
  const wait = await volatile
    .limit('failed-authentications', FAILURES_PER_MINUTE, 60)
    .take(networkOf(address))
    .catch(() => 0);
  if (wait > 0)
    throw new Refusal(
      'too_many_requests',
      `more than ${FAILURES_PER_MINUTE} failed authentications in a minute from this address`,
      wait,
    );
}

/** For a route whose credential is a link or a token of its own. `wrong` is how the attempt refuses one. */
export async function countingFailure<Result>(
  services: Services,
  address: string,
  wrong: RefusalCode,
  attempt: Promise<Result>,
): Promise<Result> {
  try {
    return await attempt;
  } catch (fault) {
    if (fault instanceof Refusal && fault.code === wrong) await countFailure(services, address);
    throw fault;
  }
}
