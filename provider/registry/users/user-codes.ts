import { matchesSlowHash, slowHash } from '../../../adapters/crypto/slow-hash.ts';
import type { Services } from '../../services.ts';

const PEPPER = 'user codes';

export function hashUserCode({ sealer }: Services, code: string): Promise<string> {
  return slowHash(sealer.derive(PEPPER), code);
}

export function matchesUserCode({ sealer }: Services, code: string, hash: string): Promise<boolean> {
  return matchesSlowHash(sealer.derive(PEPPER), code, hash);
}
