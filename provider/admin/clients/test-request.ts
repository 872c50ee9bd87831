import { z } from 'zod';

import { newBearerValue } from '../../../adapters/crypto/bearer-values.ts';
import { openRequest } from '../../approvals/requests/life-cycle.ts';
import { termsOf } from '../../approvals/terms/terms.ts';
import { parse } from '../../input/parse.ts';
import type { CurrentLibrary } from '../../protocols/oidc/library.ts';
import { invalidField, orNotFound, Refusal } from '../../refusal.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import { subjectFor } from '../../registry/clients/subjects.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { userIdNamedBy } from '../../registry/users/lookup.ts';

const LIFETIME = 300;

export const testRequestBody = z.strictObject({
  login_hint: z.string().min(1).max(1024).describe('A hint that names an existing user.'),
});

/** A real request in the client's name, with real notifications. Its `auth_req_id` is thrown away, so it gives no tokens. */
export async function sendTestRequest(
  runtime: Runtime,
  currentLibrary: CurrentLibrary,
  actor: string,
  id: string,
  body: unknown,
): Promise<{ id: string }> {
  const { provider, catalog } = await currentLibrary();
  const client = clientRulesOf(orNotFound(await provider.Client.find(id), 'enabled client'));
  if (client.isPublic) throw new Refusal('conflict', 'a public client cannot ask by CIBA');
  const user_id = await userIdNamedBy(runtime, parse(testRequestBody, body).login_hint);
  if (user_id === undefined) throw invalidField('login_hint', 'names no user');

  const terms = {
    ...termsOf(runtime.rules, catalog, client, { scope: 'openid' }),
    subject: subjectFor(runtime, client, user_id),
  };
  const request = {
    client_id: id,
    user_id,
    scope: 'openid',
    terms,
    binding_message: 'A test by your admin. It gives no access.',
  };
  const opened = await openRequest(
    runtime,
    { ...request, authReqId: newBearerValue(), notificationToken: undefined, lifetime: LIFETIME },
    actor,
  );
  if (typeof opened === 'string')
    throw new Refusal(
      'conflict',
      opened === 'blocked' ? 'the user has blocked this client' : 'the user is disabled',
    );
  return { id: opened.id };
}
