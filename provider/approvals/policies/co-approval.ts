import type { Terms } from '../../../adapters/postgres/terms.ts';
import type { UserFields } from '../../../adapters/postgres/users.ts';
import { PASSKEY_ACR } from '../../registry/acr.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { requiredAcr } from '../terms/acr.ts';
import { Forbidden } from '../terms/permissions.ts';
import { scopesIn, type RequestedTerms } from '../terms/terms.ts';
import { applyingTo, quorumsOf, type CibaFacts } from './matching.ts';

/** To ask for a claim by name counts as asking for each scope that would release it. */
const factsOf = ({ scopes }: Catalog, asked: RequestedTerms): CibaFacts => ({
  scopes: [
    ...scopesIn(asked),
    ...[...scopes]
      .filter(([, { claims }]) => claims.some((claim) => asked.claims.includes(claim)))
      .map(([name]) => name),
  ],
  detailTypes: asked.authorization_details.map(({ type }) => type),
});

/** What the policies add to the terms of a CIBA request. */
export function coApprovalOf(catalog: Catalog, asked: RequestedTerms, user: UserFields): Partial<Terms> {
  const applying = applyingTo(catalog.policies, factsOf(catalog, asked));
  if (applying.some(({ effect }) => effect === 'deny')) throw new Forbidden('a policy refuses this request');
  if (applying.length === 0) return {};
  const passkey = applying.some(({ require_passkey }) => require_passkey);
  return {
    quorums: quorumsOf(applying),
    on_behalf_of: user.username,
    ...(passkey && {
      required_acr: requiredAcr(
        { essential: true, values: asked.required_acr.length > 0 ? asked.required_acr : [PASSKEY_ACR] },
        true,
      ),
    }),
  };
}

/** Browser consent has one approver and client credentials have none, so neither may be a way round a policy. */
export function isUnderPolicy(catalog: Catalog, what: RequestedTerms | CibaFacts): boolean {
  return applyingTo(catalog.policies, 'client' in what ? factsOf(catalog, what) : what).length > 0;
}
