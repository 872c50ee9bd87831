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
};

export type PresetName = keyof typeof CLIENT_PRESETS;

/** Auth0's SDKs are given a domain, and build the issuer and every URL from it. */
export function issuerWarning(preset: string, issuer: string): string | undefined {
  const expected = `https://${new URL(issuer).host}/`;
  if (preset !== 'auth0' || issuer === expected) return undefined;
  return `Auth0's SDKs expect the issuer ${expected}, with https, no path and a slash at the end, but it is ${issuer}. Set COUNTERSIGN_ISSUER to that form.`;
}
