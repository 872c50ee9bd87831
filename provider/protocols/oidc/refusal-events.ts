import { decodeJwt } from 'jose';
import type { KoaContextWithOIDC, errors } from 'oidc-provider';

import { basicCredentials } from '../../../adapters/oidc/basic-credentials.ts';
import type { DoorName } from '../../events/doors.ts';
import { circumstancesOf, reasonNamed } from '../../events/reasons.ts';
import { recordRefusal } from '../../events/refusals.ts';
import { textOf } from '../../input/parameters.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import type { Services } from '../../services.ts';
import { answerFor, mayPrecedeAuthentication, routeNameOf } from './library-internals.ts';

const DOOR_OF_ROUTE: Partial<Record<string, DoorName>> = {
  backchannel_authentication: 'ciba',
  authorization: 'authorization',
  resume: 'authorization',
  pushed_authorization_request: 'authorization',
  token: 'token',
  userinfo: 'userinfo',
  introspection: 'introspection',
  revocation: 'revocation',
};

/** These say "not yet". */
const ROUTINE = [
  ...['authorization_pending', 'slow_down'],
  ...['login_required', 'consent_required', 'interaction_required'],
];
/** A poll only learns of these, and the request has its event for them. */
const OUTCOMES = ['access_denied', 'expired_token'];
const UNAUTHENTICATED = ['invalid_client', 'invalid_client_metadata'];

function subjectOf(assertion: string | undefined): string | undefined {
  try {
    return textOf(decodeJwt(assertion ?? ''), 'sub');
  } catch {
    return undefined;
  }
}

/** The library does not load a client that is disabled. */
function clientClaimedIn(ctx: KoaContextWithOIDC): string {
  const { client, params } = ctx.oidc;
  return (
    client?.clientId ??
    basicCredentials(ctx.get('Authorization'))?.id ??
    textOf(params, 'client_id') ??
    subjectOf(textOf(params, 'client_assertion')) ??
    ''
  );
}

/** The event for an error at one of the library's endpoints, where the client is one that exists. */
export async function recordOAuthRefusal(
  services: Services,
  ctx: KoaContextWithOIDC,
  fault: errors.OIDCProviderError,
): Promise<void> {
  const route = routeNameOf(ctx) ?? '';
  const door = DOOR_OF_ROUTE[route];
  const answer = answerFor(fault);
  const { error } = answer;
  if (!door || ROUTINE.includes(error) || (door === 'token' && OUTCOMES.includes(error))) return;

  if (UNAUTHENTICATED.includes(error)) {
    await recordRefusal(services, door, { code: 'wrong_credentials' }, { client_id: clientClaimedIn(ctx) });
    return;
  }
  const { client, account } = ctx.oidc;
  if (!client) return;
  const user_id = account?.accountId;
  // In a browser the client has proved nothing: anyone can put its id in a URL. Nor has a public one anywhere.
  const inBrowser = route === 'authorization' || route === 'resume';
  const isUnproved = inBrowser || clientRulesOf(client).isPublic || mayPrecedeAuthentication(answer);
  const person = inBrowser && user_id !== undefined ? `user:${user_id}` : 'anonymous';
  await recordRefusal(services, door, {
    code: reasonNamed(error),
    actor: isUnproved ? person : `client:${client.clientId}`,
    client_id: client.clientId,
    user_id,
    ...circumstancesOf(fault),
  });
}
