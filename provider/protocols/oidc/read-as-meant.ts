import { errors, type KoaContextWithOIDC } from 'oidc-provider';

import { namesInScope } from '../../approvals/policies/facts.ts';
import type { Json } from '../../input/json.ts';
import { textOf } from '../../input/parameters.ts';
import { registeredSpelling, type Catalog } from '../../registry/catalog/catalog.ts';
import { GROUPS_SCOPE } from '../../registry/catalog/standard-scopes.ts';
import { clientRulesOf, mayAskFor } from '../../registry/clients/client-rules.ts';

// Settles what a request's parameters mean, before any check. Signed and pushed parameters come here too.

/** Commas, and spaces that were encoded twice. */
export const WRONG_SEPARATOR = /[,;+]|%20/;

export const wronglySeparated = (word: string): Error =>
  new errors.InvalidScope(
    `scopes are separated by spaces, so ${word} is one scope, and is not defined`,
    word,
  );

/** The library would only say that `openid` is missing. */
function checkOpenidStandsAlone(scopes: string[]): void {
  const joined =
    !scopes.includes('openid') && scopes.find((word) => word.split(WRONG_SEPARATOR).includes('openid'));
  if (joined) throw wronglySeparated(joined);
}

function spellResources(catalog: Catalog, params: Json): void {
  const spell = (sent: unknown): unknown =>
    typeof sent === 'string' ? registeredSpelling(catalog, sent) : sent;
  params.resource = Array.isArray(params.resource) ? params.resource.map(spell) : spell(params.resource);
}

function readBrowserScope(catalog: Catalog, { oidc }: KoaContextWithOIDC, params: Json): void {
  const client = clientRulesOf(oidc.client);
  const sent = namesInScope(textOf(params, 'scope'));
  // RFC 6749 3.3 allows a default. An MCP client names only its server, and the library grants nothing without a scope.
  if (sent.length === 0 && params.resource && !params.authorization_details) params.scope = 'openid';

  // Many relying parties always ask for groups. One that may not have them signs in without, as for an unknown scope.
  if (
    catalog.scopes.get('groups') === GROUPS_SCOPE &&
    sent.includes('groups') &&
    !mayAskFor(client, 'groups')
  )
    params.scope = sent.filter((name) => name !== 'groups').join(' ') || undefined;

  // OpenID Connect Core 11 wants the person asked. The library drops the scope unless the client has said so too.
  const prompts = new Set(textOf(params, 'prompt')?.split(' '));
  if (
    client.refreshWithoutPrompt &&
    sent.includes('offline_access') &&
    mayAskFor(client, 'offline_access') &&
    oidc.client?.grantTypeAllowed('refresh_token') &&
    !prompts.has('none')
  )
    params.prompt = [...prompts.add('consent')].join(' ');
}

export function readAsMeant(catalog: Catalog, ctx: KoaContextWithOIDC): void {
  const { route, params = {} } = ctx.oidc;
  checkOpenidStandsAlone(namesInScope(textOf(params, 'scope')));
  spellResources(catalog, params);
  if (route !== 'backchannel_authentication') readBrowserScope(catalog, ctx, params);
}
