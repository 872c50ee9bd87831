import type { Context } from 'koa';

import { Refusal } from '../../provider/refusal.ts';
import { readBytes } from '../http/json-body.ts';

export const FORM = 'application/x-www-form-urlencoded';

/** Undefined for a body of another type. */
export async function readForm(ctx: Context): Promise<URLSearchParams | undefined> {
  if (!ctx.is(FORM)) return undefined;
  const bytes = await readBytes(ctx);
  try {
    return new URLSearchParams(new TextDecoder(ctx.request.charset || 'utf-8').decode(bytes));
  } catch {
    throw new Refusal('invalid_input', 'the charset of the body is unknown: send UTF-8');
  }
}
