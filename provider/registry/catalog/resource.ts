import { z } from 'zod';

import { chosenId, displayName, setOf, word } from '../../input/fields.ts';
import { field } from '../records/field.ts';
import { catalogKind } from '../records/record-kind.ts';
import { scopeName } from './names.ts';

const apiScope = z.strictObject({
  name: scopeName,
  description: displayName.optional(),
  restricted: z.boolean().default(false),
});

const resourceSchema = z
  .strictObject({
    // RFC 8707 2.
    identifier: field(
      word
        .refine(
          (text) => URL.canParse(text) && !text.includes('#'),
          'must be an absolute URI without a fragment, such as https://api.example.com or urn:example:api',
        )
        .meta({ allOf: [{ pattern: '^[A-Za-z][A-Za-z0-9+.-]*:[^#]*$' }] }),
      { label: 'Identifier', help: 'A URI, such as https://api.example.com.' },
    ),
    name: field(displayName.optional(), {
      label: 'Name',
      help: 'The name that approvers see.',
      flag: '--name <name>',
    }),
    audience: word.optional(),
    scopes: field(
      z
        .array(apiScope)
        .max(500)
        .refine(
          (all) => new Set(all.map(({ name }) => name)).size === all.length,
          'must not name a scope twice',
        )
        .default([]),
      {
        label: 'Scopes',
        help: 'What a token for this API can allow.',
        flag: '--scopes <names>',
        input: 'scopes',
      },
    ),
    access_token_format: field(z.enum(['jwt', 'opaque']).default('jwt'), {
      label: 'Access tokens',
      help: 'The form of its access tokens.',
      flag: '--format <format>',
    }),
    require_passkey: field(z.boolean().default(false), {
      label: 'Demand a passkey',
      help: 'Take no approval from an external authenticator.',
      flag: '--require-passkey',
    }),
    single_use: field(z.boolean().default(false), {
      label: 'Make each token work once',
      flag: '--single-use',
    }),
    introspection_clients: field(setOf(chosenId).default([]), {
      label: 'Introspecting clients',
      help: 'The clients that the API introspects as.',
      flag: '--introspection-clients <ids>',
      refersTo: 'clients',
    }),
  })
  .meta({
    description: 'No two of its scopes have the same name, and none is a standard scope.',
    examples: [{ identifier: 'https://api.example.com', scopes: [{ name: 'read:orders' }] }],
  });

export type Resource = z.output<typeof resourceSchema>;

export const RESOURCES = catalogKind({
  name: 'resources',
  noun: 'resource',
  title: 'Resources',
  about: 'The APIs that access tokens are for.',
  schema: resourceSchema,
  answered: { id: z.string() },
  catalog: { storedAs: 'resource', key: 'identifier' },
  audited: {
    guards: [
      'identifier',
      'audience',
      'access_token_format',
      'require_passkey',
      'single_use',
      'introspection_clients',
    ],
    reduced: {
      scopes: (scopes) =>
        (scopes as Resource['scopes']).map(({ name, restricted }) => ({ name, restricted })),
    },
    private: ['name'],
  },
  argument: 'identifier',
  printed: ['id', 'identifier', 'name', 'access_token_format', 'disabled'],
  namedBy: ['name', 'identifier'],
  columns: { identifier: 'Identifier', access_token_format: 'Tokens', single_use: 'Single use' },
  form: ['identifier', 'name', 'scopes', 'access_token_format', 'require_passkey', 'single_use'],
});
