import { isIPv4 } from 'node:net';
import { parseArgs } from 'node:util';

import { z } from 'zod';

import { PLANS } from './plans.js';

export const USAGE =
  'npm run conformance -- --suite URL [--plan NAME]... [--module NAME]... [--out FOLDER] [--at-once N] [--minutes N]';

function isOnLoopback(address) {
  const { hostname } = new URL(address);
  return ['localhost', '[::1]'].includes(hostname) || (isIPv4(hostname) && hostname.startsWith('127.'));
}

const whole = (least, most) => z.coerce.number().int().min(least).max(most);
const names = PLANS.map(({ name }) => name);

const schema = z.object({
  suite: z
    .url({ protocol: /^https$/, error: 'must be the https address of a running suite', abort: true })
    .refine(isOnLoopback, 'must be on loopback, such as https://localhost:8443')
    .transform((address) => new URL(address).origin),
  plan: z.array(z.enum(names, `must be one of ${names.join(', ')}`)).default(names),
  module: z.array(z.string()).optional(),
  out: z.string().optional(),
  'at-once': whole(1, 32).default(8),
  minutes: whole(1, 120).default(30),
});

const FLAGS = Object.fromEntries(
  Object.keys(schema.shape).map((name) => [
    name,
    { type: 'string', multiple: ['plan', 'module'].includes(name) },
  ]),
);

/** Throws an error that names each wrong flag. */
export function optionsIn(args) {
  const { data, error } = schema.safeParse(parseArgs({ args, options: FLAGS }).values);
  if (error) throw new Error(error.issues.map(({ path, message }) => `--${path[0]}: ${message}`).join('\n'));
  return data;
}
