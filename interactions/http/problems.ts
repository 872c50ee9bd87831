import { STATUS_CODES } from 'node:http';

import type { Context, Middleware } from 'koa';

import { notesOf } from '../../adapters/log.ts';
import { failureOf } from '../../provider/failure.ts';
import { Refusal, type FieldFault, type RefusalCode } from '../../provider/refusal.ts';

const STATUS: Record<RefusalCode, number> = {
  invalid_input: 400,
  unauthenticated: 401,
  forbidden: 403,
  not_found: 404,
  method_not_allowed: 405,
  conflict: 409,
  already_settled: 409,
  too_large: 413,
  unsupported_media_type: 415,
};

/** RFC 9457. */
function answer(
  ctx: Context,
  status: number,
  code: string,
  detail: string,
  faults: readonly FieldFault[] = [],
): void {
  notesOf(ctx.req).error = code;
  ctx.status = status;
  ctx.type = 'application/problem+json';
  ctx.body = {
    type: 'about:blank',
    title: STATUS_CODES[status],
    status,
    code,
    detail,
    ...(faults.length > 0 && { errors: faults }),
  };
}

export const problems: Middleware = async (ctx: Context, next) => {
  try {
    await next();
  } catch (error) {
    if (error instanceof Refusal) {
      if (error.code === 'unauthenticated') ctx.set('WWW-Authenticate', 'Bearer');
      answer(ctx, STATUS[error.code], error.code, error.message, error.faults);
      return;
    }
    notesOf(ctx.req).err = error;
    const failure = failureOf(error);
    if (failure.status === 503) ctx.set('Retry-After', '1');
    answer(ctx, failure.status, failure.error, failure.description);
  }
};
