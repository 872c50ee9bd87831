import type { errors, KoaContextWithOIDC } from 'oidc-provider';

import { textOf } from '../../input/parameters.ts';
import { NOT_REGISTERED } from './library-internals.ts';

const LONGEST = 200;

export interface Unregistered {
  description: string;
  /** The value that came, for whoever has to compare it with the registration. */
  sent: string;
}

/** Anyone can put any text in a link, so it is cut short, and spelt as a URL is: no spaces, and nothing hidden. */
function harmless(text: string): string {
  const escaped = text.toWellFormed().replace(/[^!-~]/gu, encodeURIComponent);
  return escaped.length > LONGEST ? `${escaped.slice(0, LONGEST)}...` : escaped;
}

/** Undefined unless the fault is an address or a client id that is not registered. */
export function unregisteredIn(ctx: KoaContextWithOIDC, fault: unknown): Unregistered | undefined {
  const { error_description = '' } = fault as Partial<errors.OIDCProviderError>;
  const known = NOT_REGISTERED.get(error_description);
  if (!known) return undefined;
  const [parameter, description] = known;
  const sent = textOf(ctx.oidc.params ?? ctx.query, parameter);
  return sent === undefined ? undefined : { description, sent: harmless(sent) };
}

export const inOneLine = ({ description, sent }: Unregistered): string => `${description}: ${sent}`;
