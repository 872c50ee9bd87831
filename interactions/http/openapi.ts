import { createRequire } from 'node:module';

import { z } from 'zod';

import type { Json } from '../../provider/input/json.ts';
import { withoutSlash } from '../../provider/issuer.ts';
import { partsOf, type Api, type Operation } from './api.ts';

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

/** As it is on the wire, before any transform. */
function jsonSchemaOf(schema: z.ZodType): Json {
  const { $schema, ...rest } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  return rest;
}

function contentOf(...shapes: (z.ZodType | string | undefined)[]): Json {
  const types = shapes
    .filter((shape) => shape !== undefined)
    .map((shape): [string, Json] =>
      typeof shape === 'string'
        ? [shape, { schema: { type: 'string' } }]
        : ['application/json', { schema: jsonSchemaOf(shape) }],
    );
  return types.length > 0 ? { content: Object.fromEntries(types) } : {};
}

function parametersOf(path: string, query: z.ZodObject | undefined): Json[] {
  const { properties = {}, required = [] } = (query ? jsonSchemaOf(query) : {}) as {
    properties?: Json;
    required?: string[];
  };
  return [
    ...[...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
      name,
      in: 'path',
      required: true,
      schema: { type: 'string' },
    })),
    ...Object.entries(properties).map(([name, schema]) => ({
      name,
      in: 'query',
      required: required.includes(name),
      schema,
    })),
  ];
}

function describe({ tag, scope, prefix }: Api, operation: Operation): Json {
  const { summary, query, body, upload, answer, alsoAnswer, status = 200, alsoStatus, anonymous } = operation;
  const { method, path } = partsOf(operation);
  const success = { description: 'Done.', ...contentOf(answer, alsoAnswer) };
  return {
    operationId: `${method} ${prefix}${path}`.toLowerCase().replace(/\W+/g, '_'),
    summary,
    tags: [tag],
    security: [{ bearer: [scope] }, ...(anonymous ? [{}] : [])],
    parameters: parametersOf(path, query),
    ...((body ?? upload) && { requestBody: { required: true, ...contentOf(body, upload) } }),
    responses: {
      [status]: success,
      ...(alsoStatus && { [alsoStatus]: success }),
      default: { $ref: '#/components/responses/Problem' },
    },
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
        Problem: {
          description: 'Refused or failed.',
          content: { 'application/problem+json': { schema: jsonSchemaOf(problem) } },
        },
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
