import type { Context } from 'koa';
import getRawBody from 'raw-body';

import { isStorable } from '../../adapters/storable.ts';
import { invalidField, Refusal } from '../../provider/refusal.ts';

/** The same as the library's limit on forms. */
const LIMIT_KIB = 56;
const MAX_DEPTH = 16;

/** Refuses JSON that could not be stored and given back as it was sent. */
function checkValue(value: unknown, path: string[]): void {
  const refuse = (message: string): Refusal => invalidField(path.join('.') || 'body', message);
  if (typeof value === 'string' && !isStorable(value)) throw refuse('must not hold NUL or a lone surrogate');
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    throw refuse('is a number too large to keep exactly: send it as a string');
  }
  if (typeof value !== 'object' || value === null) return;
  if (path.length >= MAX_DEPTH) throw refuse(`is nested more than ${MAX_DEPTH} deep`);
  for (const [name, member] of Object.entries(value)) {
    if (name === '__proto__' || !isStorable(name)) throw refuse('has a member whose name is not allowed');
    checkValue(member, [...path, name]);
  }
}

async function readBytes(ctx: Context): Promise<Buffer> {
  try {
    return await getRawBody(ctx.req, { length: ctx.request.length, limit: LIMIT_KIB * 1024 });
  } catch (error) {
    // What is left of the body would be taken for the next request.
    ctx.set('Connection', 'close');
    throw (error as getRawBody.RawBodyError).type === 'entity.too.large'
      ? new Refusal('too_large', `the body is larger than ${LIMIT_KIB} KiB`)
      : new Refusal('invalid_input', 'the body did not arrive whole');
  }
}

export async function readJson(ctx: Context): Promise<unknown> {
  const bytes = await readBytes(ctx);
  if (bytes.length === 0) throw new Refusal('invalid_input', 'the body is empty: send a JSON object');
  if (!ctx.is('json', '+json')) {
    throw new Refusal('unsupported_media_type', 'send JSON, with Content-Type: application/json');
  }

  let value: unknown;
  try {
    value = JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch (error) {
    const cause = error instanceof SyntaxError ? `JSON: ${error.message.toWellFormed()}` : 'UTF-8';
    throw new Refusal('invalid_input', `the body is not valid ${cause}`);
  }
  checkValue(value, []);
  return value;
}
