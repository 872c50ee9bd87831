import type { AuthenticationResponseJSON } from '@simplewebauthn/server';
import { z } from 'zod';

import type { RelyingParty } from './relying-party.ts';

/** Loaded on first use: it is large, and many instances never see a passkey. */
export const webauthn = (): Promise<typeof import('@simplewebauthn/server')> =>
  import('@simplewebauthn/server');

export const base64url = z
  .string()
  .max(16_384)
  .regex(/^[\w-]*$/, 'must be base64url');
export const credentialId = base64url.min(1).max(1364);

export const assertionSchema = z.object({
  id: credentialId,
  response: z.object({
    clientDataJSON: base64url,
    authenticatorData: base64url,
    signature: base64url,
    userHandle: base64url.nullish(),
  }),
});

export type Assertion = z.output<typeof assertionSchema>;

/** The signature count, unjudged. Throws unless the key signed this challenge at this origin, with its user verified. */
export async function verifySignature(
  party: RelyingParty,
  { id, response }: Assertion,
  expected: { challenge: string; publicKey: string },
): Promise<number> {
  const { userHandle, ...signed } = response;
  const answer: AuthenticationResponseJSON = {
    id,
    rawId: id,
    type: 'public-key',
    clientExtensionResults: {},
    response: signed,
  };
  const { verified, authenticationInfo } = await (
    await webauthn()
  ).verifyAuthenticationResponse({
    response: answer,
    expectedChallenge: expected.challenge,
    expectedOrigin: party.origin,
    expectedRPID: party.id,
    credential: {
      id,
      publicKey: new Uint8Array(Buffer.from(expected.publicKey, 'base64url')),
      // The library compares counts before it has checked the signature, and its error tells the stored one.
      counter: 0,
    },
    requireUserVerification: true,
  });
  if (!verified) throw new Error('the signature is wrong');
  return authenticationInfo.newCounter;
}
