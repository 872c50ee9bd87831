import { decisionsOn } from '../../../adapters/postgres/decisions.ts';
import { findByAuthReqId, type RequestState } from '../../../adapters/postgres/requests.ts';
import type { ShownRecovery } from '../../../adapters/postgres/terms.ts';
import { stateOf } from '../../approvals/requests/life-cycle.ts';
import { tallyOf, type Tally } from '../../approvals/standing/tally.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { handleOfTicket, type Held } from '../passkeys/holding.ts';
import { cookieIn, setCookie, type Browser } from '../sign-in/cookies.ts';

// Only the browser that made a held passkey is shown its fingerprint. If a URL showed it, an intruder could send
// that to the person, who would read the intruder's fingerprint out to the confirmer.

const COOKIE = 'countersign-recovery';
const REMEMBERED_SECONDS = 7 * 86_400;

export interface AwaitedPasskey extends ShownRecovery {
  state: RequestState;
  endReason: string | null;
  expiresAt: Date;
  tally: Tally;
}

export function rememberHeld(runtime: Runtime, browser: Browser, { ticket }: Held): void {
  setCookie(runtime, browser, COOKIE, ticket, REMEMBERED_SECONDS);
}

export async function awaitedPasskeyOf(
  runtime: Runtime,
  browser: Browser,
): Promise<AwaitedPasskey | undefined> {
  const ticket = cookieIn(runtime, browser, COOKIE);
  const request = ticket ? await findByAuthReqId(runtime.db, handleOfTicket(runtime, ticket)) : undefined;
  if (!request?.terms.recovery) return undefined;
  return {
    ...request.terms.recovery,
    state: stateOf(request),
    endReason: request.end_reason,
    expiresAt: request.expires_at,
    tally: tallyOf(request, await decisionsOn(runtime.db, request.id)),
  };
}
