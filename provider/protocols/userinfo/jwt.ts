import type { Configuration } from 'oidc-provider';

import { CONTENT_ENCRYPTIONS, KEY_ENCRYPTIONS, SIGNING_ALGORITHMS } from '../../registry/algorithms.ts';

// OpenID Connect Core 5.3.2: /userinfo answers with a signed JWT, and encrypts it for a client that registered for that.
// A client whose `userinfo_signed_response_alg` is null gets plain JSON.

export const JWT_USERINFO = { enabled: true };

export const USERINFO_ALGORITHMS: Configuration['enabledJWA'] = {
  userinfoSigningAlgValues: [...SIGNING_ALGORITHMS],
  userinfoEncryptionAlgValues: [...KEY_ENCRYPTIONS],
  userinfoEncryptionEncValues: [...CONTENT_ENCRYPTIONS],
};
