import { CIBA_GRANT } from '../../registry/clients/client.ts';
import { PUBLIC_GRANT_TYPES } from '../../registry/clients/public-client.ts';

/** What relying parties expect of a provider when they are given only its issuer. */
const ORDINARY_SIGN_IN = {
  userinfo_signed_response_alg: null,
  claims_in_id_token: true,
  refresh_without_prompt: true,
};

/** The client fields that a family of callers needs. */
export const CLIENT_PRESETS = {
  auth0: {
    token_endpoint_auth_method: 'client_secret_post',
    id_token_signed_response_alg: 'RS256',
    userinfo_signed_response_alg: null,
    claims_in_id_token: true,
    // Auth0 does not rotate by default, so its callers need not keep the new token.
    rotate_refresh_tokens: false,
  },
  web: {
    ...ORDINARY_SIGN_IN,
    grant_types: [CIBA_GRANT, 'refresh_token', 'authorization_code'],
    require_pkce: false,
  },
  public: {
    ...ORDINARY_SIGN_IN,
    token_endpoint_auth_method: 'none',
    grant_types: PUBLIC_GRANT_TYPES,
    require_pkce: true,
    rotate_refresh_tokens: true,
  },
};

export type PresetName = keyof typeof CLIENT_PRESETS;

/** Auth0's SDKs are given a domain, and build the issuer and every URL from it. */
export function issuerWarning(preset: string, issuer: string): string | undefined {
  const expected = `https://${new URL(issuer).host}/`;
  if (preset !== 'auth0' || issuer === expected) return undefined;
  return `Auth0's SDKs expect the issuer ${expected}, with https, no path and a slash at the end, but it is ${issuer}. Set COUNTERSIGN_ISSUER to that form.`;
}
