import { randomBytes } from 'node:crypto';

import test from 'ava';

import { createSealer, WrongMasterKey } from '../../adapters/crypto/sealer.ts';
import { matchesSlowHash, slowHash } from '../../adapters/crypto/slow-hash.ts';

const sealer = createSealer(randomBytes(32));

test('a sealed value opens, and is sealed differently each time', (t) => {
  const sealed = sealer.seal('here', 'sécret');
  t.is(sealer.open('here', sealed), 'sécret');
  t.not(sealer.seal('here', 'sécret'), sealed);
});

test('a sealed value does not open in another place, under another key, cut short or with any byte changed', (t) => {
  const sealed = sealer.seal('here', 'secret');
  t.throws(() => sealer.open('there', sealed));
  t.throws(() => createSealer(randomBytes(32)).open('here', sealed), { instanceOf: WrongMasterKey });

  const [keyId, encoded] = sealed.split('.');
  const bytes = Buffer.from(encoded, 'base64url');
  for (const at of bytes.keys()) {
    const changed = Buffer.from(bytes.with(at, bytes[at] ^ 1));
    t.throws(() => sealer.open('here', `${keyId}.${changed.toString('base64url')}`));
    t.throws(() => sealer.open('here', `${keyId}.${bytes.toString('base64url', 0, at)}`));
  }
});

test('a slow hash matches only its code, and only with its pepper', async (t) => {
  const pepper = randomBytes(32);
  const stored = await slowHash(pepper, '1234');
  t.true(await matchesSlowHash(pepper, '1234', stored));
  t.false(await matchesSlowHash(pepper, '1235', stored));
  t.false(await matchesSlowHash(randomBytes(32), '1234', stored));
  t.not(await slowHash(pepper, '1234'), stored);
});
