import { sameSecret } from '../../../adapters/crypto/bearer-values.ts';
import type { Runtime } from '../../registry/runtime.ts';

// A mailed link is the admin's link with a proof after it, since using the admin's copy says nothing about the
// mailbox. The proof need not name the address: a change of address ends the link, and any recovery that it began.

const MAILED = /^([\w-]{43})[\w-]{22}$/;

export const mailedToken = ({ keys }: Runtime, token: string): string =>
  token + keys.mac('mailed link', token).slice(0, 22);

/** The link's own token, whether or not it came by mail. */
export const tokenIn = (presented: string): string => MAILED.exec(presented)?.[1] ?? presented;

export const cameByMail = (runtime: Runtime, presented: string): boolean =>
  sameSecret(presented, mailedToken(runtime, tokenIn(presented)));
