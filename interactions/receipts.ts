import { Router } from '@koa/router';
import type { Middleware } from 'koa';

import { notesOf } from '../adapters/log.ts';
import { everyPublicKey } from '../provider/admin/keys/signing-key-rotation.ts';
import { receiptForClient } from '../provider/evidence/receipts/receipts.ts';
import { countingFailure } from '../provider/failed-authentications.ts';
import type { Runtime } from '../provider/registry/runtime.ts';
import { JWT } from './http/api.ts';
import { bearerIn, idIn } from './http/request.ts';

const RECEIPT = '/receipts/:id';
const ALL_KEYS = '/.well-known/jwks-history.json';

/** A client's receipt, for its `receipt_token`; and every key that ever signed one. */
export function receiptRoutes(runtime: Runtime): Middleware {
  return new Router({ sensitive: true })
    .get(RECEIPT, async (ctx) => {
      notesOf(ctx.req).route = RECEIPT;
      ctx.set('Cache-Control', 'no-store');
      const receipt = receiptForClient(runtime, bearerIn(ctx), idIn(ctx));
      ctx.body = await countingFailure(runtime, ctx.ip, 'unauthenticated', receipt);
      ctx.type = JWT;
    })
    .get(ALL_KEYS, async (ctx) => {
      notesOf(ctx.req).route = ALL_KEYS;
      ctx.body = await everyPublicKey(runtime);
    })
    .routes() as Middleware;
}
