import { send } from '../../support/callers.js';
import { equals, shapeFacts } from './observed.js';

function* metadataFacts(place, metadata, prefix = '') {
  for (const [name, value] of Object.entries(metadata)) {
    if (Array.isArray(value)) for (const item of value) yield [place, prefix + name, `lists ${item}`];
    else if (value instanceof Object) yield* metadataFacts(place, value, `${prefix}${name}.`);
    else yield [place, prefix + name, equals(value)];
  }
}

export async function* discoveryFacts({ server }) {
  const read = async (name) => (await send(server.url(`/.well-known/${name}`))).body;
  for (const name of ['openid-configuration', 'oauth-authorization-server'])
    yield* metadataFacts(`discovery ${name}`, await read(name));
  for (const name of ['jwks.json', 'jwks-history.json'])
    for (const key of (await read(name)).keys)
      yield* shapeFacts(`discovery ${name}`, key.alg, key, ['kty', 'use', 'crv']);
}
