import { z } from 'zod';

import { audit } from '../../../adapters/postgres/audit-events.ts';
import { transaction } from '../../../adapters/postgres/database.ts';
import type { PasskeyRow } from '../../../adapters/postgres/passkeys.ts';
import { assertionSchema } from '../../evidence/webauthn/assertions.ts';
import { parse } from '../../input/parse.ts';
import type { Runtime } from '../../registry/runtime.ts';
import type { Ceremony, Purpose } from '../passkeys/challenges.ts';
import { askForProof, checkProof } from '../passkeys/proofs.ts';

const form = z.object({ assertion: assertionSchema.optional() });

/** The passkey that signed in, once the form holds its answer. `only` keeps the sign-in to one user. */
export async function signIn(
  runtime: Runtime,
  body: unknown,
  purpose: Purpose = ['sign in'],
  only?: string,
): Promise<Ceremony | { passkey: PasskeyRow }> {
  const { assertion } = parse(form, body);
  // No credentials are listed: their ids would tell anyone who exists, and link a user across sectors.
  if (!assertion) return askForProof(runtime, purpose, []);

  const { passkey } = await checkProof(runtime, purpose, assertion, only);
  const { id, user_id } = passkey;
  await transaction(runtime.db, (tx) =>
    audit(tx, { type: 'user.signed_in', actor: `user:${user_id}`, user_id, detail: { passkey_id: id } }),
  );
  return { passkey };
}
