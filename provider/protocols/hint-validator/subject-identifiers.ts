import { errors } from 'oidc-provider';
import { z } from 'zod';

import { withoutSlash } from '../../issuer.ts';
import type { HintIssuer } from '../../registry/catalog/hint-issuer.ts';
import type { ClientRules } from '../../registry/clients/client-rules.ts';
import { userIdFor } from '../../registry/clients/subjects.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { handleOf } from '../../registry/users/handles.ts';
import { findEnabledUser, userIdNamedBy } from '../../registry/users/lookup.ts';

// RFC 9493 3.2.

const text = z.string().min(1).max(1024);

const single = z.discriminatedUnion('format', [
  z.object({ format: z.literal('iss_sub'), iss: text, sub: text }),
  z.object({ format: z.literal('email'), email: text }),
  z.object({ format: z.literal('phone_number'), phone_number: text }),
  z.object({ format: z.literal('opaque'), id: text }),
  z.object({ format: z.literal('account'), uri: text.startsWith('acct:') }),
]);

const identifier = z.union([
  single,
  z.object({ format: z.literal('aliases'), identifiers: z.array(single).min(1).max(10) }),
]);

export interface Hinter {
  client: ClientRules;
  /** Set when another issuer signed the hint. */
  issuer?: HintIssuer;
}

/** All handles share one namespace, so a username could look like an address. The format says which is meant. */
async function ownerOf(
  runtime: Runtime,
  field: 'email' | 'phone_number',
  value: string,
): Promise<string | undefined> {
  const id = await userIdNamedBy(runtime, value);
  const own = id === undefined ? undefined : (await findEnabledUser(runtime, id))?.[field];
  return own && handleOf(own) === handleOf(value) ? id : undefined;
}

async function resolveOne(
  runtime: Runtime,
  { client, issuer }: Hinter,
  subject: z.output<typeof single>,
): Promise<string | undefined> {
  switch (subject.format) {
    case 'email':
      return ownerOf(runtime, 'email', subject.email);
    case 'phone_number':
      return ownerOf(runtime, 'phone_number', subject.phone_number);
    case 'account':
      return userIdNamedBy(runtime, subject.uri);
    case 'opaque':
      return userIdFor(runtime, client, subject.id);
    case 'iss_sub':
      // Some SDKs build `iss` from a domain and always add the slash.
      if (withoutSlash(subject.iss) === withoutSlash(runtime.rules.issuer))
        return userIdFor(runtime, client, subject.sub);
      if (subject.iss === issuer?.issuer && issuer.identifier)
        return userIdNamedBy(runtime, `sub:${issuer.identifier}:${subject.sub}`);
      throw new errors.UnknownUserId(`the iss in the hint must be ${runtime.rules.issuer}`);
  }
}

/** The user whom a subject identifier names. Aliases that name two users name nobody. */
export async function resolveSubject(
  runtime: Runtime,
  hinter: Hinter,
  value: unknown,
  what: string,
): Promise<string | undefined> {
  const { data } = identifier.safeParse(value);
  if (!data) {
    throw new errors.InvalidRequest(
      `${what} must be an RFC 9493 identifier with the format iss_sub, email, phone_number, opaque, account or aliases`,
    );
  }
  if (data.format !== 'aliases') return resolveOne(runtime, hinter, data);

  const found = new Set<string>();
  for (const alias of data.identifiers) {
    const id = await resolveOne(runtime, hinter, alias).catch((error: unknown) => {
      if (!(error instanceof errors.UnknownUserId)) throw error;
    });
    if (id && (await findEnabledUser(runtime, id))) found.add(id);
  }
  return found.size === 1 ? [...found][0] : undefined;
}
