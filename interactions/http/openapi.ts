import { createRequire } from 'node:module';

import { z } from 'zod';

import type { Json } from '../../provider/input/json.ts';
import { withoutSlash } from '../../provider/issuer.ts';
import { partsOf, type Api, type Operation } from './api.ts';
import { bodySchemaOf, jsonSchemaOf } from './body-schemas.ts';

const problem = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  code: z.string(),
  detail: z.string(),
  trace_id: z.string(),
  errors: z
    .array(
      z.object({
        field: z.string(),
        message: z.string(),
        line: z.int().optional(),
        other_line: z.int().optional(),
      }),
    )
    .optional(),
});

const INVALID_INPUT = [
  'The input is not valid, and nothing was changed. `detail` says why, and `errors` names each field at fault.',
  'Input that fits its schema is still refused if it breaks a rule in a description, names a record that does not exist, or needs a setting that the server lacks.',
  'So are a reserved word as a name, an invisible character in text that people read, and a URL that cannot be parsed or holds credentials.',
  'A URL that the server calls must be https, unless the operator allows its host.',
  'No JSON may hold NUL, a lone surrogate, a member named __proto__, a number that a double would round or that is beyond ±(2^53 − 1), or more than 16 levels.',
].join(' ');

const problemResponse = (description: string): Json => ({
  description,
  content: { 'application/problem+json': { schema: jsonSchemaOf(problem) } },
});

function contentOf(...shapes: (Json | string | undefined)[]): Json {
  const types = shapes
    .filter((shape) => shape !== undefined)
    .map((shape): [string, Json] =>
      typeof shape === 'string'
        ? [shape, { schema: { type: 'string' } }]
        : ['application/json', { schema: shape }],
    );
  return types.length > 0 ? { content: Object.fromEntries(types) } : {};
}

function parametersIn(place: 'path' | 'query' | 'header', all: z.ZodObject | undefined): Json[] {
  const { properties = {}, required = [] } = all ? jsonSchemaOf(all) : {};
  return Object.entries(properties).map(([name, schema]) => ({
    name,
    in: place,
    required: required.includes(name),
    schema,
  }));
}

function requestOf(path: string, { query, headers, body, nulls, upload }: Operation): Json {
  const ids = z.object(Object.fromEntries(path.match(/(?<=:)\w+/g)?.map((name) => [name, z.string()]) ?? []));
  return {
    description: query?.description,
    parameters: [
      ...parametersIn('path', ids),
      ...parametersIn('query', query),
      ...parametersIn('header', headers),
    ],
    ...((body ?? upload) && {
      requestBody: { required: true, ...contentOf(body && bodySchemaOf(body, nulls), upload) },
    }),
  };
}

function responsesOf({ query, body, upload, answer, alsoAnswer, status = 200, alsoStatus }: Operation): Json {
  const shape = typeof answer === 'object' ? jsonSchemaOf(answer) : answer;
  const success = { description: 'Done.', ...contentOf(shape, alsoAnswer) };
  return {
    [status]: success,
    ...(alsoStatus && { [alsoStatus]: success }),
    ...((query ?? body ?? upload) && { 400: { $ref: '#/components/responses/InvalidInput' } }),
    default: { $ref: '#/components/responses/Problem' },
  };
}

function describe({ tag, scope, prefix }: Api, operation: Operation): Json {
  const { method, path } = partsOf(operation);
  return {
    operationId: `${method} ${prefix}${path}`.toLowerCase().replace(/\W+/g, '_'),
    summary: operation.summary,
    tags: [tag],
    security: [{ bearer: [scope] }, ...(operation.anonymous ? [{}] : [])],
    ...requestOf(path, operation),
    responses: responsesOf(operation),
  };
}

/** OpenAPI 3.1, from the entries that the routes are served from. */
function openApiOf(issuer: string, apis: Api[]): Json {
  const { version } = createRequire(import.meta.url)('countersign/package.json') as { version: string };
  const paths: Record<string, Json> = {};
  for (const api of apis) {
    for (const operation of api.operations) {
      const { method, path } = partsOf(operation);
      (paths[api.prefix + path.replace(/:(\w+)/g, '{$1}')] ??= {})[method.toLowerCase()] = describe(
        api,
        operation,
      );
    }
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Countersign', version },
    servers: [{ url: withoutSlash(issuer) }],
    paths,
    components: {
      securitySchemes: {
        bearer: {
          type: 'http',
          scheme: 'bearer',
          description: 'An API key with the scope that the operation names, or the admin token.',
        },
      },
      responses: {
        InvalidInput: problemResponse(INVALID_INPUT),
        Problem: problemResponse('Refused or failed.'),
      },
    },
  };
}

/** The first API, with one more operation that gives the document for them all. It holds nothing secret. */
export function withOpenApi(issuer: string, [first, ...others]: [Api, ...Api[]]): Api[] {
  let document: Json | undefined;
  const operation: Operation = {
    route: 'GET /openapi.json',
    summary: 'This document.',
    anonymous: true,
    answer: z.looseObject({ openapi: z.string() }),
    run: () => (document ??= openApiOf(issuer, apis)),
  };
  const apis = [{ ...first, operations: [operation, ...first.operations] }, ...others];
  return apis;
}
