import { errors } from 'oidc-provider';

import { isStorable } from '../../../adapters/storable.ts';
import type { Json } from '../../input/json.ts';
import { textOf } from '../../input/parameters.ts';

const TEXT_LENGTH = 1024;

/** Checks the parameters that are stored with a backchannel request or an authorization code. */
export function checkStoredParameters(sent: Json, texts: string[]): void {
  if (!/^([\w-]{43})?$/.test(textOf(sent, 'dpop_jkt') ?? '')) {
    throw new errors.InvalidRequest('dpop_jkt must be a SHA-256 JWK thumbprint in base64url');
  }
  for (const name of texts) {
    const text = textOf(sent, name) ?? '';
    if (text.length > TEXT_LENGTH || !isStorable(text)) {
      throw new errors.InvalidRequest(
        `${name} must be text of at most ${TEXT_LENGTH} characters, without NUL`,
      );
    }
  }
}
