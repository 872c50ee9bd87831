import { CLAIMS_BY_SCOPE } from '../accounts/claims.ts';

/** Every scope that is defined. */
export const SCOPES: readonly string[] = ['openid', 'offline_access', ...Object.keys(CLAIMS_BY_SCOPE)];
