import type { Audited } from '../records/record-kind.ts';
import { toHash, toPublicUrls, toThumbprints, toWords } from '../records/reductions.ts';

/** A client may describe itself, so a guard here is a flag, a number, a choice, or the name of something defined. */
export const CLIENT_AUDIT: Audited = {
  guards: [
    ...['client_id', 'self_registered', 'application_type', 'profile', 'grant_types', 'response_types'],
    ...['resources', 'default_resource', 'authorization_details_types', 'subject_type', 'claims_in_id_token'],
    ...['require_passkey', 'number_matching', 'default_acr_values', 'require_auth_time', 'default_max_age'],
    ...['require_pkce', 'require_pushed_authorization_requests', 'rotate_refresh_tokens'],
    'refresh_without_prompt',
    ...['token_endpoint_auth_method', 'token_endpoint_auth_signing_alg'],
    ...['tls_client_certificate_bound_access_tokens', 'dpop_bound_access_tokens'],
    ...['require_signed_request_object', 'request_object_signing_alg'],
    ...['backchannel_authentication_request_signing_alg'],
    ...['id_token_signed_response_alg', 'id_token_encrypted_response_alg', 'id_token_encrypted_response_enc'],
    ...['userinfo_signed_response_alg', 'userinfo_encrypted_response_alg', 'userinfo_encrypted_response_enc'],
    ...['backchannel_token_delivery_mode', 'backchannel_user_code_parameter'],
    ...['long_poll_seconds', 'slow_down_limit', 'request_lifetime', 'max_request_lifetime'],
  ],
  reduced: {
    scope: toWords,
    redirect_uris: toPublicUrls,
    post_logout_redirect_uris: toPublicUrls,
    sector_identifier_uri: toPublicUrls,
    jwks_uri: toPublicUrls,
    jwks: toThumbprints,
    tls_client_auth_subject_dn: toHash,
    tls_client_auth_san_dns: toHash,
    tls_client_auth_san_uri: toHash,
    tls_client_auth_san_ip: toHash,
    tls_client_auth_san_email: toHash,
  },
  private: [
    ...['client_secret', 'backchannel_client_notification_endpoint', 'client_name', 'contacts'],
    ...['client_uri', 'logo_uri', 'policy_uri', 'tos_uri', 'initiate_login_uri'],
    ...['software_id', 'software_version'],
  ],
};
