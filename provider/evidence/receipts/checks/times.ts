import { approvalsIn, InvalidReceipt, type Receipt } from '../format.ts';

/** For two readings of the database's clock, which may be stepped, or may be a standby's by the second. */
export const SERVER_LEEWAY_MS = 5000;
/** Between the server's clock and the verifier's. */
const CLOCK_LEEWAY_MS = 300_000;

export function checkTimes(receipt: Receipt): string {
  const { created_at, expires_at } = receipt.transaction;
  for (const { decided_at } of approvalsIn(receipt)) {
    const decided = Date.parse(decided_at);
    if (decided < Date.parse(created_at) - SERVER_LEEWAY_MS)
      throw new InvalidReceipt(`it was approved at ${decided_at}, before it was asked for at ${created_at}`);
    if (decided > Date.parse(expires_at))
      throw new InvalidReceipt(`it was approved at ${decided_at}, after it had expired at ${expires_at}`);
    if (decided > Date.now() + CLOCK_LEEWAY_MS)
      throw new InvalidReceipt(
        `it was approved at ${decided_at}, which is in the future by this machine's clock`,
      );
  }
  return 'It was approved while the request was open.';
}
