import { errors } from 'oidc-provider';

import { grantedBy, type Granted } from '../../../adapters/postgres/grants.ts';
import type { Terms } from '../../../adapters/postgres/terms.ts';
import type { UserFields } from '../../../adapters/postgres/users.ts';
import { PASSKEY_ACR } from '../../registry/acr.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { requiredAcr } from '../terms/acr.ts';
import { Forbidden } from '../terms/permissions.ts';
import type { RequestedTerms } from '../terms/terms.ts';
import { leastAge } from './demands.ts';
import { cibaFacts } from './facts.ts';
import { doubtForAsker, refuses, rulingOn } from './ruling.ts';

/** What the policies add to the terms of a CIBA request. */
export function coApprovalOf(catalog: Catalog, asked: RequestedTerms, user: UserFields): Partial<Terms> {
  const ruling = rulingOn(catalog.policies, cibaFacts(catalog, grantedBy(asked), asked.client, user));
  if (refuses(ruling)) throw new Forbidden(`a policy refuses this request${doubtForAsker(ruling) ?? ''}`);
  const { quorums, passkey, min_passkey_age } = ruling.demands;
  if (quorums.length === 0) return {};
  return {
    quorums,
    on_behalf_of: user.username,
    ...leastAge(min_passkey_age),
    ...(passkey && {
      required_acr: requiredAcr(
        { essential: true, values: asked.required_acr.length > 0 ? asked.required_acr : [PASSKEY_ACR] },
        true,
      ),
    }),
  };
}

/**
 * Browser consent has one approver and client credentials have none, so neither may be a way round a policy. Before a
 * sign-in, a condition that cannot be evaluated may only lack the user, and is left until after it.
 */
export function isUnderPolicy(
  catalog: Catalog,
  granted: Granted,
  client: { id: string; name: string },
  user: UserFields | 'none' | 'not signed in',
): boolean {
  const facts = cibaFacts(catalog, granted, client, typeof user === 'string' ? undefined : user);
  const { applying, doubts } = rulingOn(catalog.policies, facts);
  return applying.length > (user === 'not signed in' ? doubts.size : 0);
}

/** For the authorization endpoint. */
export function refuseUnderPolicy(
  catalog: Catalog,
  asked: RequestedTerms,
  user: UserFields | 'not signed in',
): void {
  if (isUnderPolicy(catalog, grantedBy(asked), asked.client, user))
    throw new errors.AccessDenied('a policy applies to this request, so it has to be made with CIBA');
}
