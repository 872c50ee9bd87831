import { errors } from 'oidc-provider';

import type { Terms } from '../../../adapters/postgres/terms.ts';
import { parseExactJson } from '../../input/exact-json.ts';
import { isObject, type Json } from '../../input/json.ts';
import { textOf } from '../../input/parameters.ts';
import { PASSKEY_ACR } from '../../registry/acr.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';

// Which authenticator a request goes to, and what that one is told besides the terms.

const CONTEXT_BYTES = 4096;
/** Duende's name for the provider's own sign-in. */
const OWN_IDP = 'local';

export interface Routing {
  /** Without the `idp:` and `tenant:` entries. */
  acr_values: string[];
  /** The API keys that may see and decide it. Null for all. */
  authenticators: string[] | null;
  context: Json;
  terms: Pick<Terms, 'only_via' | 'call_initiator'>;
}

/** FAPI-CIBA 5.3: an object in a signed request, or its JSON in a form. */
function requestContextIn({ request_context: sent }: Json): Json | undefined {
  if (sent === undefined || sent === '') return undefined;
  let value: unknown = sent;
  try {
    if (typeof sent === 'string') value = parseExactJson(sent, 'request_context');
  } catch {
    value = undefined;
  }
  if (isObject(value) && Buffer.byteLength(JSON.stringify(value)) <= CONTEXT_BYTES) return value;
  throw new errors.InvalidRequest(`request_context must be a JSON object of at most ${CONTEXT_BYTES} bytes`);
}

function callInitiatorIn(sent: Json): 'user' | 'RP' | undefined {
  const value = textOf(sent, 'callInitiator')?.toLowerCase();
  if (value === undefined || value === 'user') return value;
  if (value === 'rp') return 'RP';
  throw new errors.InvalidRequest('callInitiator must be user or RP');
}

/** `asked` is the request's acr values. A request that demands a passkey goes to no external authenticator. */
export function routingOf(
  { authenticators }: Catalog,
  asked: string[],
  requiredAcr: string[],
  sent: Json,
): Routing {
  const prefixed = (prefix: string): string | undefined =>
    asked.find((value) => value.startsWith(prefix))?.slice(prefix.length);
  const [idp, tenant] = [prefixed('idp:'), prefixed('tenant:')];
  const acr_values = asked.filter((value) => !/^(idp|tenant):/.test(value));

  const byName = authenticators.filter((key) => (key.idp ?? key.name) === idp);
  if (idp !== undefined && idp !== OWN_IDP && byName.length === 0)
    throw new errors.InvalidRequest(`no authenticator is registered as idp:${idp}`);
  const wanted = requiredAcr.length > 0 ? requiredAcr : acr_values;
  const chosen =
    idp === undefined
      ? authenticators.filter((key) => key.acr_values.some((acr) => wanted.includes(acr)))
      : byName;

  const passkeyOnly = requiredAcr.length === 1 && requiredAcr[0] === PASSKEY_ACR;
  if (passkeyOnly && byName.length > 0)
    throw new errors.InvalidRequest(`this request demands a passkey, so it cannot go to idp:${String(idp)}`);
  const exclusive = chosen.length > 0 && (idp !== undefined || !wanted.includes(PASSKEY_ACR));

  const call_initiator = callInitiatorIn(sent);
  // The library has checked it. A decision comes after its request, so only an authenticator could fall short of it.
  const max_age = sent.max_age === undefined || sent.max_age === '' ? undefined : Number(sent.max_age);
  return {
    acr_values,
    authenticators: chosen.length > 0 || passkeyOnly || idp !== undefined ? chosen.map(({ id }) => id) : null,
    context: { idp, tenant, callInitiator: call_initiator, max_age, request_context: requestContextIn(sent) },
    terms: {
      ...(exclusive && { only_via: chosen.map(({ name }) => name) }),
      ...(call_initiator && { call_initiator }),
    },
  };
}
