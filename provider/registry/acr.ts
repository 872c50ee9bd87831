import { word } from '../input/fields.ts';

/** Only Countersign's own passkey check gives this. No external authenticator may assert it. */
export const PASSKEY_ACR = 'urn:countersign:acr:passkey';

/** For a client that is owed an acr, when an external authenticator reported none. */
export const EXTERNAL_ACR = 'urn:countersign:acr:external';

/** Proof of possession of a key, presence, and a second factor. Without attestation, `hwk` cannot be known. */
export const PASSKEY_AMR = ['pop', 'user', 'mfa'];

export const externalAcr = word.refine(
  (acr) => acr !== PASSKEY_ACR,
  "is reserved for Countersign's own passkey check",
);
