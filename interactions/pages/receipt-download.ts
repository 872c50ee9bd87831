import type { Context } from 'koa';

import { JWT } from '../http/api.ts';

/** Answers with the receipt as a file, in the place of a page. */
export function sendReceipt(ctx: Context, id: string, jwt: string): undefined {
  ctx.body = jwt;
  ctx.type = JWT;
  ctx.set('Content-Disposition', `attachment; filename="receipt-${id}.jwt"`);
  return undefined;
}
