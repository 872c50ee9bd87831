import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';

const IV_BYTES = 12;
const TAG_BYTES = 16;

export class WrongMasterKey extends Error {
  override name = 'WrongMasterKey';
}

export interface Sealer {
  /** `place` names the row that the value belongs to: moved to another row, it does not open. */
  seal(place: string, text: string): string;
  open(place: string, sealed: string): string;
  /** A 256-bit key for another purpose, the same on every instance. */
  derive(purpose: string): Buffer;
}

/** AES-256-GCM under a key derived from the master key. The format is `KEY_ID.base64url(iv, tag, text)`. */
export function createSealer(masterKey: Buffer): Sealer {
  const derive = (purpose: string): Buffer =>
    Buffer.from(hkdfSync('sha256', masterKey, '', `countersign ${purpose}`, 32));
  const key = derive('sealing');
  const keyId = derive('key id').toString('hex', 0, 6);

  return {
    derive,

    seal(place, text) {
      const iv = randomBytes(IV_BYTES);
      const cipher = createCipheriv('aes-256-gcm', key, iv).setAAD(Buffer.from(place));
      const body = Buffer.concat([cipher.update(text, 'utf8'), cipher.final()]);
      return `${keyId}.${Buffer.concat([iv, cipher.getAuthTag(), body]).toString('base64url')}`;
    },

    open(place, sealed) {
      const [sealedWith = '', encoded = ''] = sealed.split('.');
      if (sealedWith !== keyId) {
        throw new WrongMasterKey(`sealed under master key ${sealedWith}, but the key given is ${keyId}`);
      }
      const bytes = Buffer.from(encoded, 'base64url');
      const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(0, IV_BYTES), {
        authTagLength: TAG_BYTES,
      });
      decipher.setAAD(Buffer.from(place)).setAuthTag(bytes.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
      return Buffer.concat([
        decipher.update(bytes.subarray(IV_BYTES + TAG_BYTES)),
        decipher.final(),
      ]).toString();
    },
  };
}
