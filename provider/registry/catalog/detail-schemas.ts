import type { ValidateFunction } from 'ajv';

import type { Json } from '../../input/json.ts';

const compiled = new WeakMap<Json, Promise<ValidateFunction>>();

async function compile(schema: Json): Promise<ValidateFunction> {
  const draft7 = String(schema.$schema).includes('draft-07');
  const Validator = draft7 ? (await import('ajv')).Ajv : (await import('ajv/dist/2020.js')).Ajv2020;
  // Unknown keywords and formats stay errors: a misspelt `maximun` must not pass for a limit.
  const ajv = new Validator({ strictTypes: false, strictTuples: false, ownProperties: true, logger: false });
  (await import('ajv-formats')).default.default(ajv);
  // Its verdict would be a promise, which is truthy.
  if (schema.$async) throw new Error('$async is not supported');
  return ajv.compile(schema);
}

/** JSON Schema 2020-12, or draft 7 where `$schema` says so. Rejects if the schema is faulty. Nothing is fetched. */
export function validatorOf(schema: Json): Promise<ValidateFunction> {
  const validator = compiled.get(schema) ?? compile(schema);
  compiled.set(schema, validator);
  return validator;
}

/** Why the value does not fit the schema. Undefined if it does. */
export async function mismatchOf(schema: Json, value: unknown): Promise<string | undefined> {
  const validate = await validatorOf(schema);
  if (validate(value)) return undefined;
  const { instancePath = '', message = 'is not valid', params = {} } = validate.errors?.[0] ?? {};
  const extra = 'additionalProperty' in params ? `: ${String(params.additionalProperty)}` : '';
  return `${instancePath} ${message}${extra}`.trim();
}
