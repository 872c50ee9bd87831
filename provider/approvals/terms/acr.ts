import { errors } from 'oidc-provider';
import { z } from 'zod';

import { word } from '../../input/fields.ts';
import type { Catalog } from '../../registry/catalog/catalog.ts';

/** Only Countersign's own passkey check gives this. No external authenticator may assert it. */
export const PASSKEY_ACR = 'urn:countersign:acr:passkey';

/** For a client that is owed an acr, when an external authenticator reported none. */
export const EXTERNAL_ACR = 'urn:countersign:acr:external';

export function acrValuesOf({ authenticators }: Catalog): string[] {
  return [...new Set([PASSKEY_ACR, ...authenticators.flatMap(({ acr_values }) => acr_values)])];
}

/** Proof of possession of a key, presence, and a second factor. Without attestation, `hwk` cannot be known. */
export const PASSKEY_AMR = ['pop', 'user', 'mfa'];

export const externalAcr = word.refine(
  (acr) => acr !== PASSKEY_ACR,
  "is reserved for Countersign's own passkey check",
);

const acrRequest = z.object({
  essential: z.boolean().optional(),
  value: word.optional(),
  values: z.array(word).min(1).max(20).optional(),
});

/** OpenID Connect Core 5.5.1.1: the values asked for in `claims.id_token.acr`. */
export function acrAskedIn(request: unknown): { essential: boolean; values: string[] } {
  const { data } = acrRequest.safeParse(request ?? {});
  if (!data)
    throw new errors.InvalidRequest(
      'claims.id_token.acr must have a boolean essential, and strings as value or values',
    );
  return {
    essential: data.essential === true,
    values: data.value === undefined ? (data.values ?? []) : [data.value],
  };
}

export function requiredAcr(request: unknown, passkeyDemanded: boolean): string[] {
  const { essential, values } = acrAskedIn(request);
  const required = essential ? values : [];
  if (!passkeyDemanded) return required;
  if (!meetsAcr(required, PASSKEY_ACR)) {
    throw new errors.InvalidRequest(
      `the client or the resource demands a passkey, so an essential acr must allow ${PASSKEY_ACR}`,
    );
  }
  return [PASSKEY_ACR];
}

export function meetsAcr(required: readonly string[], acr: string | null): boolean {
  return required.length === 0 || (acr !== null && required.includes(acr));
}

export const demandsPasskey = (required: readonly string[]): boolean => required.join() === PASSKEY_ACR;
