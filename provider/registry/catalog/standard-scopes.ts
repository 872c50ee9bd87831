import { CLAIMS_BY_SCOPE } from '../users/claims.ts';

/** A scope that releases claims about the user, as opposed to one that opens an API. */
export interface IdentityScope {
  description: string;
  claims: readonly string[];
}

export const STANDARD_SCOPES: ReadonlyMap<string, IdentityScope> = new Map([
  ['openid', { description: 'Confirm who you are', claims: [] }],
  ['offline_access', { description: 'Keep this access without asking you again', claims: [] }],
  ['profile', { description: 'See your name and other profile details', claims: CLAIMS_BY_SCOPE.profile }],
  ['email', { description: 'See your email address', claims: CLAIMS_BY_SCOPE.email }],
  ['phone', { description: 'See your phone number', claims: CLAIMS_BY_SCOPE.phone }],
  ['address', { description: 'See your postal address', claims: CLAIMS_BY_SCOPE.address }],
]);

/** The scope `groups`, unless an admin has defined one. No specification has it, but many relying parties ask for it. */
export const GROUPS_SCOPE: IdentityScope = { description: 'See which groups you are in', claims: ['groups'] };
