import { decodeJwt, decodeProtectedHeader } from 'jose';

import { until } from '../../support/until.js';

/** The fields whose values a program acts on, and which are the same in every run. Of others, the type counts. */
const FIXED = new Set([
  ...['error', 'code', 'status', 'state', 'active', 'valid', 'eventType', 'decision', 'method'],
  ...['token_type', 'token_endpoint_auth_method', 'interval', 'typ', 'alg', 'iss', 'acr', 'amr', 'lasting'],
]);
const HEADERS = ['cache-control', 'preference-applied', 'retry-after', 'www-authenticate', 'location'];

const typeOf = (value) => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);

export const equals = (value) => `equals ${JSON.stringify(value)}`;

/** The fields and types of a value. `alsoFixed` names more fields whose values count. */
export function* shapeFacts(place, name, value, alsoFixed = []) {
  const field = name.split('.').at(-1);
  if (FIXED.has(field) || alsoFixed.includes(field)) {
    yield [place, name, equals(value)];
    return;
  }
  const type = typeOf(value);
  yield [place, name, `gives ${type}`];
  if (type === 'array') for (const item of value) yield* shapeFacts(place, `${name}[]`, item, alsoFixed);
  if (type === 'object')
    for (const [key, part] of Object.entries(value))
      yield* shapeFacts(place, `${name}.${key}`, part, alsoFixed);
}

export function* httpFacts(what, { status, headers, body }, alsoFixed) {
  const place = `flow ${what}`;
  yield [place, 'status', equals(status)];
  if (headers.has('content-type'))
    yield [place, 'headers', `say ${headers.get('content-type').split(';')[0]}`];
  for (const name of HEADERS) if (headers.has(name)) yield [place, 'headers', `include ${name}`];
  if (body !== undefined) yield* shapeFacts(place, 'body', body, alsoFixed);
}

export function* jwtFacts(what, jwt, alsoFixed) {
  yield* shapeFacts(`jwt ${what}`, 'header', decodeProtectedHeader(jwt));
  yield* shapeFacts(`jwt ${what}`, 'claims', decodeJwt(jwt), alsoFixed);
}

/** Gives up soon enough that, if none arrives at all, the tests still get to say what is gone. */
export const callTo = (receiver, index = 0) => until(() => receiver.calls[index], 20_000);

/** A call that the server made to a receiver. */
export function* notificationFacts(what, { method, headers, body }, alsoFixed) {
  const place = `notification ${what}`;
  yield [place, 'method', equals(method)];
  yield [place, 'headers', `say ${headers['content-type']}`];
  for (const name of Object.keys(headers))
    if (/^(authorization$|webhook-|x-)/.test(name)) yield [place, 'headers', `include ${name}`];
  yield* shapeFacts(place, 'body', JSON.parse(body), alsoFixed);
}
