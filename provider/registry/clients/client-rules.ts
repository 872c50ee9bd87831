import type { Client } from 'oidc-provider';

/** What Countersign, rather than the library, holds a client to. An undefined list allows all that is defined. */
export interface ClientRules {
  id: string;
  name: string;
  selfRegistered: boolean;
  isPublic: boolean;
  scopes: string[] | undefined;
  resources: string[] | undefined;
  defaultResource: string | undefined;
  detailTypes: string[] | undefined;
  requirePasskey: boolean;
  requirePkce: boolean;
  numberMatching: boolean;
  rotateRefreshTokens: boolean;
  refreshWithoutPrompt: boolean;
  claimsInIdToken: boolean;
  fapi: boolean;
  /** Set for a client with pairwise subjects. */
  sector: string | undefined;
  usualAcrValues: string[];
  longPollSeconds: number;
  slowDownLimit: number | undefined;
}

/** The fields that the library is to carry along for us. */
export const RULE_FIELDS = [
  ...['request_lifetime', 'max_request_lifetime', 'allowed_scope', 'allowed_detail_types', 'resources'],
  ...['default_resource', 'require_passkey', 'require_pkce', 'number_matching', 'rotate_refresh_tokens'],
  ...['profile', 'usual_acr_values', 'long_poll_seconds', 'slow_down_limit', 'being_registered'],
  ...['claims_in_id_token', 'self_registered', 'refresh_without_prompt'],
];

export function clientRulesOf(client: Client | undefined): ClientRules {
  if (!client) throw new Error('the library has not identified a client');
  return {
    id: client.clientId,
    name: client.clientName ?? client.clientId,
    selfRegistered: client.self_registered === true,
    isPublic: client.clientAuthMethod === 'none',
    scopes: (client.allowed_scope as string | undefined)?.split(' '),
    resources: client.resources as string[] | undefined,
    defaultResource: client.default_resource as string | undefined,
    detailTypes: client.allowed_detail_types as string[] | undefined,
    requirePasskey: client.require_passkey === true,
    requirePkce: client.require_pkce !== false,
    numberMatching: client.number_matching === true,
    rotateRefreshTokens: client.rotate_refresh_tokens !== false,
    refreshWithoutPrompt: client.refresh_without_prompt === true,
    claimsInIdToken: client.claims_in_id_token === true,
    fapi: client.profile !== undefined,
    sector: client.subjectType === 'pairwise' ? String(client.sectorIdentifier) : undefined,
    usualAcrValues: (client.usual_acr_values ?? []) as string[],
    longPollSeconds: Number(client.long_poll_seconds ?? 0),
    slowDownLimit: client.slow_down_limit as number | undefined,
  };
}

export function mayAskFor({ scopes }: ClientRules, scope: string): boolean {
  return scopes?.includes(scope) ?? true;
}
