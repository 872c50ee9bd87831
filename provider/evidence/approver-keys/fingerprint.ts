import { hash } from 'node:crypto';

/** The SHA-256 of a passkey's COSE key, in hexadecimal. Anyone can work it out from the `public_key` in a receipt. */
export const fingerprintOf = (publicKey: string): string =>
  hash('sha256', Buffer.from(publicKey, 'base64url'), 'hex');

/** In blocks of four, to be read aloud and compared. */
export const inBlocks = (fingerprint: string): string => fingerprint.replace(/.{4}(?!$)/g, '$& ');
