import type { ClientMetadata } from '../../../adapters/postgres/clients.ts';

/** OpenID Connect Core 8.1, CIBA Core 4: the host that a client's subjects are made for. Undefined for public ones. */
export function sectorOf(metadata: ClientMetadata): string | undefined {
  if (metadata.subject_type !== 'pairwise') return undefined;
  const redirect = metadata.grant_types.includes('authorization_code') && [metadata.redirect_uris].flat()[0];
  return URL.parse(String(metadata.sector_identifier_uri ?? (redirect || metadata.jwks_uri)))?.host ?? '';
}
