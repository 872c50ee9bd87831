import { z } from 'zod';

import { chosenId, displayName, setOf, webUrl, word } from '../../input/fields.ts';
import { keySet } from '../../input/key-set.ts';
import { PROTOCOL_CLAIMS } from '../users/claims.ts';
import { identifierName } from '../users/user.ts';
import { STANDARD_SCOPES } from './standard-scopes.ts';

// What an admin defines for clients to ask for.

/** The library files these names in plain objects, where some are taken. */
const isFreeName = [(name: string) => !(name in Object.prototype), 'is a reserved word'] as const;

/** RFC 6749 3.3. */
const scopeName = chosenId
  .regex(/^[^"\\]*$/, 'must not contain quotes or backslashes')
  .refine((name) => !STANDARD_SCOPES.has(name), 'is a standard scope, and cannot be defined again')
  .refine(...isFreeName);

const apiScope = z.strictObject({
  name: scopeName,
  description: displayName.optional(),
  restricted: z.boolean().default(false),
});

export const resourceSchema = z.strictObject({
  // RFC 8707 2.
  identifier: word.refine(
    (text) => URL.canParse(text) && !text.includes('#'),
    'must be an absolute URI without a fragment, such as https://api.example.com or urn:example:api',
  ),
  name: displayName.optional(),
  audience: word.optional(),
  scopes: z
    .array(apiScope)
    .max(500)
    .refine((all) => new Set(all.map(({ name }) => name)).size === all.length, 'must not name a scope twice')
    .default([]),
  access_token_format: z.enum(['jwt', 'opaque']).default('jwt'),
  require_passkey: z.boolean().default(false),
  single_use: z.boolean().default(false),
  introspection_clients: setOf(chosenId).default([]),
});

export const scopeSchema = z.strictObject({
  name: scopeName.refine((name) => !PROTOCOL_CLAIMS.includes(name), 'is a reserved word'),
  description: displayName.optional(),
  claims: setOf(
    word.refine((claim) => !PROTOCOL_CLAIMS.includes(claim), 'is set by the provider').refine(...isFreeName),
  ).default([]),
});

export const detailTypeSchema = z.strictObject({
  type: chosenId.refine(...isFreeName),
  title: displayName.optional(),
  schema: z.record(z.string(), z.unknown()).optional(),
});

export const hintIssuerSchema = z
  .strictObject({
    issuer: word,
    jwks: keySet.optional(),
    jwks_uri: webUrl.optional(),
    clients: setOf(chosenId).optional(),
    identifier: identifierName.optional(),
  })
  .refine(({ jwks, jwks_uri }) => (jwks === undefined) !== (jwks_uri === undefined), {
    path: ['jwks'],
    error: 'or jwks_uri is required, but not both',
  });

export type HintIssuer = z.output<typeof hintIssuerSchema>;
export type Resource = z.output<typeof resourceSchema>;
export type DefinedScope = z.output<typeof scopeSchema>;
export type DetailType = z.output<typeof detailTypeSchema>;
