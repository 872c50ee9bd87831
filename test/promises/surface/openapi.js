import { inputClaims, outputClaims } from './json-schema.js';
import { withoutParameterNames } from './routes.js';

const LISTED = 'body.items[]';

/** With each `$ref` replaced, so that it makes no difference where a schema is written. */
function inlined(value, document, open = []) {
  if (Array.isArray(value)) return value.map((item) => inlined(item, document, open));
  if (typeof value !== 'object' || value === null) return value;
  const { $ref, ...rest } = value;
  if (typeof $ref !== 'string')
    return Object.fromEntries(
      Object.entries(value).map(([key, part]) => [key, inlined(part, document, open)]),
    );
  if (open.includes($ref)) return rest;
  const target = $ref
    .split('/')
    .slice(1)
    .reduce((parent, key) => parent[key], document);
  return inlined({ ...target, ...rest }, document, [...open, $ref]);
}

function* requestFacts(route, { operationId, security, parameters = [], requestBody }) {
  yield ['operation', route, `has the id ${operationId}`];
  for (const { bearer = ['anyone'] } of security) yield ['operation', route, `is open to ${bearer}`];
  if (requestBody?.required) yield ['operation', route, 'needs a body'];
  for (const { name, required } of parameters.filter((parameter) => parameter.in !== 'path'))
    if (required) yield ['operation', route, `needs the parameter ${name}`];

  const place = `request ${route}`;
  for (const parameter of parameters.filter((one) => one.in !== 'path'))
    for (const claim of inputClaims(`${parameter.in}.${parameter.name}`, parameter.schema))
      yield [place, ...claim];
  for (const [type, { schema }] of Object.entries(requestBody?.content ?? {})) {
    yield [place, 'body', `may come as ${type}`];
    if (type.endsWith('json')) for (const claim of inputClaims('body', schema)) yield [place, ...claim];
  }
}

function* answerFacts(route, status, { content = {} }) {
  const place = `answer ${status === 'default' ? 'to a refused call' : route}`;
  if (status !== 'default') yield ['operation', route, `answers ${status}`];
  for (const [type, { schema }] of Object.entries(content)) {
    if (status !== 'default') yield ['operation', route, `answers in ${type}`];
    if (!type.endsWith('json')) continue;
    // A list's records are a place of their own, so that they share a block with the single record.
    for (const [name, claim] of outputClaims('body', schema))
      yield name.startsWith(LISTED)
        ? [`${place}, each item`, name.replace(LISTED, 'body'), claim]
        : [place, name, claim];
  }
}

export async function* openApiFacts({ server }) {
  const { body: document } = await server.admin('GET', '/openapi.json');
  for (const [path, operations] of Object.entries(inlined(document.paths, document))) {
    for (const [method, operation] of Object.entries(operations)) {
      const route = `${method.toUpperCase()} ${withoutParameterNames(path)}`;
      yield* requestFacts(route, operation);
      for (const [status, answer] of Object.entries(operation.responses))
        yield* answerFacts(route, status, answer);
    }
  }
}
