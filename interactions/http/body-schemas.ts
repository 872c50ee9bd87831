import { z } from 'zod';

type Schema = z.core.JSONSchema.JSONSchema;

/**
 * What null means in a body.
 * - `absent`: the same as leaving the member out.
 * - `refused`: nothing, so only a member whose own schema takes it may be null.
 * - `removes`: the body holds changes to a record, and null takes a field away.
 * - `merges`: the same, and also inside the record's objects (RFC 7396).
 */
export type Nulls = 'absent' | 'refused' | 'removes' | 'merges';

/** A text that has a regular expression of its own would otherwise show the wider pattern that it inherits. */
function keepOwnPattern({ zodSchema, jsonSchema }: { zodSchema: z.core.$ZodType; jsonSchema: Schema }): void {
  const own = zodSchema._zod.def.checks?.filter((check) => check instanceof z.core.$ZodCheckRegex);
  if (own?.length === 1) jsonSchema.pattern = own[0]?._zod.def.pattern.source;
}

/** As it is on the wire, before any transform. */
export function jsonSchemaOf(schema: z.ZodType): Schema {
  const { $schema, ...rest } = z.toJSONSchema(schema, {
    io: 'input',
    unrepresentable: 'any',
    override: keepOwnPattern,
  });
  return rest;
}

const takesNull = ({ type, anyOf = [] }: Schema): boolean =>
  [type].flat().includes('null') || anyOf.some(takesNull);

/** What is said about the member stays where a reader looks for it. */
function orNull(schema: Schema): Schema {
  if (takesNull(schema)) return schema;
  const { title, description, examples, default: fallback, 'x-refers-to': refersTo, ...demands } = schema;
  const anyOf: Schema[] = [...(demands.anyOf ?? [demands]), { type: 'null' }];
  return { title, description, examples, default: fallback, 'x-refers-to': refersTo, anyOf };
}

function withMembers(object: Schema, change: (member: Schema, mayGo: boolean) => Schema): Schema {
  if (!object.properties) return object;
  const members = Object.entries(object.properties as Record<string, Schema>).map(
    ([name, member]) => [name, change(member, !object.required?.includes(name) && !member.readOnly)] as const,
  );
  return { ...object, properties: Object.fromEntries(members) };
}

function withNullAsAbsent(body: Schema): Schema {
  if (body.anyOf) return { ...body, anyOf: body.anyOf.map(withNullAsAbsent) };
  return withMembers(body, (member, mayGo) => (mayGo ? orNull(member) : member));
}

/** A member that is left out keeps its value, so none is required and none has a default. */
function asChanges(record: Schema, merges: boolean): Schema {
  const changeTo = ({ default: fallback, ...member }: Schema, mayGo: boolean): Schema => {
    const change = merges && member.type === 'object' ? asChanges(member, merges) : member;
    return mayGo ? orNull(change) : change;
  };
  const { required, maxProperties, examples, ...changes } = withMembers(record, changeTo);
  const others = changes.additionalProperties;
  return typeof others === 'object' && others.type
    ? { ...changes, additionalProperties: changeTo(others, true) }
    : changes;
}

export function bodySchemaOf(body: z.ZodType, nulls: Nulls = 'absent'): Schema {
  // Zod drops the examples of a schema that transforms, though ours are written as input.
  const schema = { ...jsonSchemaOf(body), examples: body.meta()?.examples as Schema['examples'] };
  if (nulls === 'refused') return schema;
  return nulls === 'absent' ? withNullAsAbsent(schema) : asChanges(schema, nulls === 'merges');
}
