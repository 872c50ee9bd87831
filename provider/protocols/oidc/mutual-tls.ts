import type { X509Certificate } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { TLSSocket } from 'node:tls';

import type { Configuration } from 'oidc-provider';

import {
  certificateFromHeader,
  hasSubject,
  hasUri,
  isIssuedBy,
} from '../../../adapters/crypto/certificates.ts';
import { isAllowed } from '../../../adapters/outbound/addresses.ts';
import type { MutualTls } from '../../services.ts';

/** With a header configured, the connection's own certificate would be the proxy's, and is not looked at. */
function certificateOf(
  mutualTls: MutualTls | undefined,
  { socket, headers }: IncomingMessage,
): X509Certificate | undefined {
  if (!mutualTls?.proxy)
    return mutualTls && socket instanceof TLSSocket ? socket.getPeerX509Certificate() : undefined;
  const { header, addresses } = mutualTls.proxy;
  const value = headers[header];
  const trusted = isAllowed(addresses, socket.remoteAddress ?? '', 0);
  return trusted && typeof value === 'string' ? certificateFromHeader(value) : undefined;
}

/** RFC 8705 2.1.2. Names are compared whole: no wildcard, and no falling back from one kind to another. */
const MATCHERS: Record<string, (certificate: X509Certificate, expected: string) => boolean> = {
  tls_client_auth_subject_dn: hasSubject,
  tls_client_auth_san_uri: hasUri,
  tls_client_auth_san_ip: (certificate, address) => certificate.checkIP(address) !== undefined,
  tls_client_auth_san_email: (certificate, address) =>
    certificate.checkEmail(address, { subject: 'never' }) !== undefined,
  tls_client_auth_san_dns: (certificate, host) =>
    certificate.checkHost(host, { subject: 'never', wildcards: false })?.toLowerCase() === host.toLowerCase(),
};

/** Always on: were it off, the library would drop a stored client's binding and issue it bearer tokens. */
export function mutualTlsFeature(
  mutualTls: MutualTls | undefined,
): NonNullable<Configuration['features']>['mTLS'] {
  return {
    enabled: true,
    certificateBoundAccessTokens: true,
    selfSignedTlsClientAuth: true,
    tlsClientAuth: true,

    getCertificate: ({ req }) => certificateOf(mutualTls, req),

    certificateAuthorized({ req }) {
      const certificate = certificateOf(mutualTls, req);
      // Without authorities of our own, TLS would have judged the chain by the public ones.
      if (!certificate || !mutualTls?.authorities.length) return false;
      return mutualTls.proxy
        ? isIssuedBy(mutualTls.authorities, certificate)
        : req.socket instanceof TLSSocket && req.socket.authorized;
    },

    certificateSubjectMatches({ req }, property, expected) {
      const certificate = certificateOf(mutualTls, req);
      return certificate !== undefined && MATCHERS[property]?.(certificate, expected) === true;
    },
  };
}
