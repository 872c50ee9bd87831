import { errors, type KoaContextWithOIDC } from 'oidc-provider';

import { sha256 } from '../../../adapters/crypto/bearer-values.ts';
import { isLive } from '../../../adapters/postgres/api-keys.ts';
import { coApprovalOf } from '../../approvals/policies/co-approval.ts';
import type { NewRequest } from '../../approvals/requests/life-cycle.ts';
import { acrAskedIn } from '../../approvals/terms/acr.ts';
import { checkPermissions } from '../../approvals/terms/permissions.ts';
import { claimsParameterIn, scopesIn } from '../../approvals/terms/terms.ts';
import { codeMacOf, matchingCodeOf } from '../../approvals/voting/number-matching.ts';
import { textOf } from '../../input/parameters.ts';
import { decidesFor } from '../../registry/api-keys/api-key.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import { FAPI_CIBA } from '../../registry/clients/client.ts';
import { subjectFor } from '../../registry/clients/subjects.ts';
import type { Runtime } from '../../registry/runtime.ts';
import type { UserAccount } from '../oidc/accounts.ts';
import { requestedTermsIn } from '../oidc/check-requested-terms.ts';
import { sentParameters } from '../oidc/signed-requests.ts';
import { routingOf } from './routing.ts';

/** The record for a backchannel request whose client and user are known. Throws what can only be judged now. */
export function newRequestOf(
  runtime: Runtime,
  catalog: Catalog,
  ctx: KoaContextWithOIDC,
  authReqId: string,
  lifetime: number,
): NewRequest {
  const { params = {} } = ctx.oidc;
  const client = clientRulesOf(ctx.oidc.client);
  const { user } = ctx.oidc.account as UserAccount;
  const fromClient = requestedTermsIn(runtime.rules, catalog, ctx);
  const asked = { ...fromClient, ...coApprovalOf(catalog, fromClient, user) };
  const subject = subjectFor(runtime, client, user.id);
  const claims = claimsParameterIn(params);
  const binding_message = textOf(params, 'binding_message') ?? null;

  // OpenID Connect Core 5.5.1.
  const wantedSubject = claims?.id_token?.sub?.value;
  if (wantedSubject !== undefined && wantedSubject !== subject) {
    throw new errors.UnknownUserId('the hint and claims.id_token.sub name different users');
  }
  // FAPI-CIBA 5.2.2: something must tie the prompt to what the person is doing.
  if (
    client.fapi &&
    binding_message === null &&
    asked.authorization_details.length === 0 &&
    !client.numberMatching
  ) {
    throw new errors.InvalidRequest(
      `a ${FAPI_CIBA} client must send a binding_message or authorization_details`,
    );
  }
  checkPermissions(catalog, asked, user);

  const acrAsked =
    textOf(params, 'acr_values')?.split(' ').filter(Boolean) ?? acrAskedIn(claims?.id_token?.acr).values;
  const acrValues = acrAsked.length > 0 ? acrAsked : client.usualAcrValues;
  const { terms: routed, ...routing } = routingOf(
    {
      ...catalog,
      authenticators: catalog.authenticators.filter((key) => isLive(key) && decidesFor(key, user.groups)),
    },
    acrValues,
    asked.required_acr,
    sentParameters(ctx),
  );
  const granted = scopesIn(asked);
  return {
    ...routing,
    authReqId,
    lifetime,
    notificationToken: textOf(params, 'client_notification_token'),
    client_id: client.id,
    user_id: user.id,
    scope: String(params.scope)
      .split(' ')
      .filter((scope) => granted.includes(scope))
      .join(' '),
    binding_message,
    nonce: textOf(params, 'nonce') ?? null,
    dpop_jkt: textOf(params, 'dpop_jkt') ?? null,
    terms: { ...asked, subject, ...routed },
    claims: claims ?? null,
    code_mac: client.numberMatching
      ? codeMacOf(runtime, sha256(authReqId), matchingCodeOf(runtime, authReqId))
      : null,
  };
}
