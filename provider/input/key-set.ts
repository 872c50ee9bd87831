import { createPublicKey } from 'node:crypto';

import { z } from 'zod';

const publicKey = z
  .looseObject({})
  .superRefine((key, context) => {
    const fault = (message: string): void => context.addIssue({ code: 'custom', message });
    if ('d' in key || 'k' in key) {
      fault('must be a public key, without its private part');
      return;
    }
    try {
      const bits = createPublicKey({ key, format: 'jwk' }).asymmetricKeyDetails?.modulusLength;
      if (bits !== undefined && bits < 2048) fault('must have at least 2048 bits');
    } catch {
      fault('must be an RSA, EC or OKP public key in JWK form');
    }
  })
  .meta({
    description: 'A public key in JWK form: RSA with at least 2048 bits, EC or OKP.',
    required: ['kty'],
    properties: { kty: { type: 'string' } },
  });

export const keySet = z.looseObject({ keys: z.array(publicKey).min(1).max(20) }).meta({
  examples: [{ keys: [{ crv: 'Ed25519', x: 'L6QFYdMcpEWbCXW_RkBtmySI3jPubK_YlQNnmKy_7ZU', kty: 'OKP' }] }],
});
