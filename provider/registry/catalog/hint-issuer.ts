import { z } from 'zod';

import { chosenId, setOf, webUrl, word } from '../../input/fields.ts';
import { keySet } from '../../input/key-set.ts';
import { field } from '../records/field.ts';
import { catalogKind } from '../records/record-kind.ts';
import { toPublicUrls, toThumbprints } from '../records/reductions.ts';
import { identifierName } from '../users/user.ts';

const hintIssuerSchema = z
  .strictObject({
    issuer: field(word, { label: 'Issuer', help: 'The iss of its tokens.' }),
    jwks: field(keySet.optional(), { label: 'Public keys', help: 'Its key set as JSON, if it has no URL.' }),
    jwks_uri: field(webUrl.optional(), {
      label: 'Key set URL',
      help: 'Where its public keys are.',
      flag: '--jwks-uri <url>',
      outbound: true,
    }),
    clients: field(setOf(chosenId).optional(), {
      label: 'Clients',
      help: 'The only clients that may send its tokens. Any client may, unless there is a list.',
      flag: '--clients <ids>',
      refersTo: 'clients',
    }),
    identifier: field(identifierName.optional(), {
      label: 'User identifier',
      help: "The name of the users' identifier that holds this issuer's own subjects.",
      flag: '--identifier <name>',
    }),
  })
  .refine(({ jwks, jwks_uri }) => (jwks === undefined) !== (jwks_uri === undefined), {
    path: ['jwks'],
    error: 'or jwks_uri is required, but not both',
  })
  .meta({
    description: 'A hint issuer has either jwks or jwks_uri.',
    examples: [{ issuer: 'https://id.example.com', jwks_uri: 'https://id.example.com/keys' }],
  });

export type HintIssuer = z.output<typeof hintIssuerSchema>;

export const HINT_ISSUERS = catalogKind({
  name: 'hint-issuers',
  noun: 'hint issuer',
  title: 'Hint issuers',
  about: 'Other parties whose signed tokens may name a user, as a login_hint_token.',
  schema: hintIssuerSchema,
  answered: { id: z.string() },
  catalog: { storedAs: 'hint_issuer', key: 'issuer' },
  audited: {
    guards: ['issuer', 'clients', 'identifier'],
    reduced: { jwks: toThumbprints, jwks_uri: toPublicUrls },
    private: [],
  },
  argument: 'issuer',
  printed: ['id', 'issuer', 'jwks_uri', 'disabled'],
  namedBy: ['issuer'],
  columns: { jwks_uri: 'Key set URL', clients: 'Clients' },
  form: ['issuer', 'jwks_uri', 'jwks', 'clients', 'identifier'],
});
