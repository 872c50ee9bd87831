import { errors, type Configuration, type KoaContextWithOIDC } from 'oidc-provider';

import { refuseUnderPolicy } from '../../approvals/policies/co-approval.ts';
import { meetsAcr } from '../../approvals/terms/acr.ts';
import { checkDetails, scopeLackedByDetails } from '../../approvals/terms/details.ts';
import { scopesIn, termsOf, type RequestedTerms } from '../../approvals/terms/terms.ts';
import { textOf } from '../../input/parameters.ts';
import { PASSKEY_ACR } from '../../registry/acr.ts';
import { acrValuesOf, scopeNames, type Catalog } from '../../registry/catalog/catalog.ts';
import { clientRulesOf, mayAskFor } from '../../registry/clients/client-rules.ts';
import type { Runtime } from '../../registry/runtime.ts';
import type { Rules } from '../../services.ts';
import { printable } from './error-answers.ts';
import { WRONG_SEPARATOR, wronglySeparated } from './read-as-meant.ts';
import { checkSignedRequest, sentParameters } from './signed-requests.ts';
import { checkStoredParameters } from './stored-parameters.ts';

export function requestedTermsIn(
  rules: Rules,
  catalog: Catalog,
  { oidc }: KoaContextWithOIDC,
): RequestedTerms {
  return termsOf(rules, catalog, clientRulesOf(oidc.client), oidc.params ?? {});
}

/** The library drops a scope that it does not know without a word. A CIBA client is told instead. */
function checkScopesKnown(catalog: Catalog, asked: RequestedTerms, sent: string[]): void {
  const known = new Set([...catalog.scopes.keys(), ...scopesIn(asked)]);
  const unknown = sent.find((scope) => !known.has(scope));
  if (unknown === undefined) return;
  const isOfApi = scopeNames(catalog).has(unknown);
  if (!isOfApi && WRONG_SEPARATOR.test(unknown)) throw wronglySeparated(unknown);
  const cause = isOfApi
    ? 'belongs to an API that the request does not name: send its resource'
    : 'is not defined';
  throw new errors.InvalidScope(printable(`the scope ${unknown} ${cause}`), unknown);
}

/** A browser's request may hold unknown scopes, but not only those: the person would sign in, and then be denied. */
function checkSomethingIsAsked(catalog: Catalog, asked: RequestedTerms, sent: string[]): void {
  if (scopesIn(asked).length + asked.authorization_details.length > 0) return;
  checkScopesKnown(catalog, asked, sent);
  throw new errors.InvalidScope(
    'the request has no scope that could be granted: ask for openid',
    sent.join(' '),
  );
}

/** Checks what a client asks for, at the backchannel, authorization and PAR endpoints alike. */
export function requestedTermsCheck(runtime: Runtime, catalog: Catalog): Configuration {
  async function check(ctx: KoaContextWithOIDC): Promise<void> {
    await checkSignedRequest(runtime, ctx);
    const client = clientRulesOf(ctx.oidc.client);
    const backchannel = ctx.oidc.route === 'backchannel_authentication';
    if (!backchannel) checkStoredParameters(ctx.oidc.params ?? {}, ['nonce']);
    const asked = requestedTermsIn(runtime.rules, catalog, ctx);
    const sent = textOf(sentParameters(ctx), 'scope')?.split(' ') ?? [];
    if (backchannel) checkScopesKnown(catalog, asked, sent);
    else checkSomethingIsAsked(catalog, asked, sent);

    const barred = [...(backchannel ? sent : []), ...scopesIn(asked)].find(
      (scope) => !mayAskFor(client, scope),
    );
    if (barred) throw new errors.InvalidScope('requested scope is not allowed', barred);
    await checkDetails(catalog, client, asked.authorization_details);
    const lacked = scopeLackedByDetails(catalog, asked.authorization_details, scopesIn(asked));
    if (lacked)
      throw new errors.InvalidScope(
        `details of the type ${lacked.type} require the scope ${lacked.scope}`,
        lacked.scope,
      );

    if (asked.scopes.some(({ lasting }) => lasting) && asked.single_use) {
      throw new errors.InvalidScope(
        'a single-use resource cannot be asked for with offline_access',
        'offline_access',
      );
    }
    if (!backchannel) refuseUnderPolicy(catalog, asked, 'not signed in');
    if (!backchannel && !meetsAcr(asked.required_acr, PASSKEY_ACR)) {
      throw new errors.UnmetAuthenticationRequirements(`browser sign-in gives only the acr ${PASSKEY_ACR}`);
    }
  }

  // The library runs such a validator whether or not its parameter was sent, after all its own checks.
  return {
    extraParams: { authorization_details: check, callInitiator: null, dpop_jkt: null },
    acrValues: acrValuesOf(catalog),
  };
}
