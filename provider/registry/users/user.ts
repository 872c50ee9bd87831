import type { CountryCode } from 'libphonenumber-js';
import { z } from 'zod';

import { chosenId, displayName, setOf, word } from '../../input/fields.ts';
import { withoutNulls } from '../../input/json.ts';
import { parse } from '../../input/parse.ts';
import { invalidField } from '../../refusal.ts';
import { claimsSchema } from './claims.ts';
import { handleOf, phoneNumberOf } from './handles.ts';

const notJson = [
  (text: string) => !text.startsWith('{'),
  'must not start with {, which marks a JSON hint',
] as const;

export const identifierName = z
  .string()
  .regex(/^[A-Za-z][\w.-]{0,63}$/, 'must start with a letter and have only letters, digits, _, . and -');

const identifiers = z
  .record(
    identifierName,
    displayName.refine((value) => /[\p{L}\p{N}]/u.test(value), 'must have a letter or a digit'),
  )
  .refine((all) => Object.keys(all).length <= 20, 'must have at most 20 entries');

export const userCode = z.string().min(4).max(128);

export const userSchema = z.strictObject({
  id: chosenId.refine(...notJson).optional(),
  username: displayName.refine(...notJson),
  email: displayName
    .regex(/^[^\s@<>,;:]+@[^\s@<>,;:/\\?#%]+$/, 'must be one address, such as name@example.com')
    .optional(),
  phone_number: z.string().max(64).optional(),
  identifiers: identifiers.default({}),
  claims: claimsSchema.default({}),
  groups: setOf(displayName).default([]),
  permissions: setOf(word).default([]),
  user_code: userCode.optional(),
  admin: z.boolean().default(false),
  disabled: z.boolean().default(false),
});

export type UserInput = z.output<typeof userSchema>;

/** A whole user as an admin gave it, with the phone number in E.164 form. */
export function parseUser(body: unknown, region: CountryCode | undefined): UserInput {
  const user = parse(userSchema, withoutNulls(body));
  if (user.phone_number === undefined) return user;
  const phone_number = phoneNumberOf(user.phone_number, region);
  if (!phone_number) {
    throw invalidField(
      'phone_number',
      `must be a whole number with its country code, such as +12025550123${region ? `, or a number in ${region}` : ''}`,
    );
  }
  return { ...user, phone_number };
}

type Contact = Partial<Record<'email' | 'phone_number', string | null>>;

/** The `…_verified` claims that spoke of an address or a number which has now changed. */
export function outdatedClaims(before: Contact, after: Contact): string[] {
  return (['email', 'phone_number'] as const)
    .filter((field) => handleOf(before[field] ?? '') !== handleOf(after[field] ?? ''))
    .map((field) => `${field}_verified`);
}
