import type { Rules } from '../../services.ts';

/** When the sweeper may delete a request that expires at this time, and with it its receipt. */
export const keptUntil = ({ requestRetention }: Rules, expiry: Date): Date =>
  new Date(expiry.getTime() + requestRetention * 1000);
