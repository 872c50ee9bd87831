import { errors, type KoaContextWithOIDC } from 'oidc-provider';

import { namesInScope } from '../../approvals/policies/facts.ts';
import type { Json } from '../../input/json.ts';
import { textOf } from '../../input/parameters.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';
import { GROUPS_SCOPE } from '../../registry/catalog/standard-scopes.ts';
import { clientRulesOf, mayAskFor, type ClientRules } from '../../registry/clients/client-rules.ts';
import { printable } from './error-answers.ts';

// Settles what a request's parameters mean, before any check. Signed and pushed parameters come here too.

/** Commas, and spaces that were encoded twice. */
export const WRONG_SEPARATOR = /[,;+]|%20/;

export const wronglySeparated = (word: string): Error =>
  new errors.InvalidScope(
    printable(`scopes are separated by spaces, so this is one scope, and is not defined: ${word}`),
    printable(word),
  );

/** The library would only say that `openid` is missing. */
function checkOpenidStandsAlone(scopes: string[]): void {
  const joined =
    !scopes.includes('openid') && scopes.find((word) => word.split(WRONG_SEPARATOR).includes('openid'));
  if (joined) throw wronglySeparated(joined);
}

function spellResources(catalog: Catalog, params: Json): void {
  const spell = (sent: unknown): unknown =>
    typeof sent === 'string' ? catalog.registeredSpelling(sent) : sent;
  params.resource = Array.isArray(params.resource) ? params.resource.map(spell) : spell(params.resource);
}

/** Many relying parties always ask for groups. One that may not have them signs in without, as for an unknown scope. */
export const isWithheldGroups = ({ scopes }: Catalog, client: ClientRules, name: string): boolean =>
  scopes.get(name) === GROUPS_SCOPE && !mayAskFor(client, name);

/** RFC 6749 3.3 allows a default. An MCP client names only its server, and the library grants nothing without a scope. */
function scopeForApis({ resources }: Catalog, client: ClientRules, named: unknown): string[] {
  if (mayAskFor(client, 'openid')) return ['openid'];
  const scopes = [named].flat().flatMap((identifier) => resources.get(String(identifier))?.scopes ?? []);
  return scopes.map(({ name }) => name).filter((name) => mayAskFor(client, name));
}

function readBrowserScope(catalog: Catalog, { oidc }: KoaContextWithOIDC, params: Json): void {
  const client = clientRulesOf(oidc.client);
  const sent = textOf(params, 'scope')?.split(' ') ?? [];
  const namesOnlyApis = sent.length === 0 && params.resource && !params.authorization_details;
  const meant = namesOnlyApis
    ? scopeForApis(catalog, client, params.resource)
    : sent.filter((name) => !isWithheldGroups(catalog, client, name));
  params.scope = meant.join(' ') || undefined;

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
