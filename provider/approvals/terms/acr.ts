import { errors } from 'oidc-provider';
import { z } from 'zod';

import { word } from '../../input/fields.ts';
import { PASSKEY_ACR } from '../../registry/acr.ts';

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
