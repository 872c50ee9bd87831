import { createHmac, randomBytes, scrypt, timingSafeEqual } from 'node:crypto';

const COST = 2 ** 15;

// A short code falls to offline guessing however slow the hash, so it is keyed first: a dump alone is no use.
function stretch(pepper: Buffer, code: string, salt: Buffer, cost: number): Promise<Buffer> {
  const keyed = createHmac('sha256', pepper).update(code.normalize('NFKC')).digest();
  return new Promise((resolve, reject) => {
    scrypt(keyed, salt, 32, { N: cost, maxmem: 256 * 8 * cost }, (error, key) => {
      if (error) reject(error);
      else resolve(key);
    });
  });
}

/** For secrets that people choose. The format is `scrypt.COST.SALT.HASH`. */
export async function slowHash(pepper: Buffer, code: string): Promise<string> {
  const salt = randomBytes(16);
  const key = await stretch(pepper, code, salt, COST);
  return ['scrypt', COST, salt.toString('base64url'), key.toString('base64url')].join('.');
}

export async function matchesSlowHash(pepper: Buffer, code: string, stored: string): Promise<boolean> {
  const [, cost, salt = '', expected = ''] = stored.split('.');
  const key = await stretch(pepper, code, Buffer.from(salt, 'base64url'), Number(cost));
  return timingSafeEqual(key, Buffer.from(expected, 'base64url'));
}
