import { exportJWK, generateKeyPair } from 'jose';

import { certify } from '../conformance/support/certificates.js';
import { pingClient } from '../support/receiver.js';

async function newIdentity(name, authority) {
  const pair = await generateKeyPair('PS256', { extractable: true });
  const setOf = async (key, more) => ({
    keys: [{ ...(await exportJWK(key)), kid: name, use: 'sig', ...more }],
  });
  return {
    certificate: await certify(name, { issuer: authority, keyType: 'rsa' }),
    // The registered key names no `alg`, so that only the profile can rule out RS256.
    publicKeys: await setOf(pair.publicKey),
    privateKeys: await setOf(pair.privateKey, { alg: 'PS256' }),
  };
}

let identities;

/** The two `fapi-ciba` clients of one module. Modules share keys and certificates, which are slow to make. */
export async function fapiCibaClients({ server, variant, user, baseUrl, approvalUrl }) {
  identities ??= Promise.all(['first', 'second'].map((name) => newIdentity(name, server.authority)));

  async function register({ certificate, publicKeys, privateKeys }) {
    const { client_id } = await server.newClient({
      client_name: 'Conformance suite',
      profile: 'fapi-ciba',
      jwks: publicKeys,
      // Userinfo stands in for the protected resource, which has to answer in JSON.
      userinfo_signed_response_alg: null,
      ...(variant.client_auth_type === 'mtls' && {
        token_endpoint_auth_method: 'tls_client_auth',
        tls_client_auth_subject_dn: certificate.subject,
      }),
      ...(variant.ciba_mode === 'ping' && pingClient(`${baseUrl}/ciba-notification-endpoint`)),
    });
    return {
      client: {
        client_id,
        jwks: privateKeys,
        scope: 'openid profile offline_access',
        hint_type: 'login_hint',
        hint_value: user.email,
        acr_value: 'urn:countersign:acr:passkey',
      },
      mtls: { cert: certificate.cert, key: certificate.key, ca: server.authority.cert },
    };
  }

  const [first, second] = await Promise.all((await identities).map(register));
  return {
    ...first,
    client2: second.client,
    mtls2: second.mtls,
    resource: { resourceUrl: server.url('/userinfo') },
    automated_ciba_approval_url: approvalUrl,
  };
}
