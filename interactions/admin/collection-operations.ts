import { z } from 'zod';

import type { Collection } from '../../provider/admin/collection.ts';
import { pageRequest } from '../../provider/input/fields.ts';
import type { Operation } from '../http/api.ts';

export const pageOf = (item: z.ZodType): z.ZodType =>
  z.object({ items: z.array(item), next_cursor: z.string().nullable() });

const eachField = (
  { shape }: z.ZodObject,
  wrap: (field: z.ZodType) => z.ZodType,
): Record<string, z.ZodType> =>
  Object.fromEntries(Object.entries(shape).map(([name, field]) => [name, wrap(field as z.ZodType)]));

/** Create, list, read, change and delete. `url` is the collection's own. */
export function collectionOperations(collection: Collection, url: string): Operation[] {
  const { name, noun, schema, answered, filters = {} } = collection.kind;
  const orNull = eachField(schema, (field) => z.union([field, z.null()]).optional());
  const record = z.object({
    ...orNull,
    ...answered,
    disabled: z.boolean(),
    created_at: z.iso.datetime(),
    updated_at: z.iso.datetime(),
  });
  const saved =
    'warningsAbout' in collection ? record.extend({ warnings: z.array(z.string()).optional() }) : record;
  const body = schema.safeExtend({ disabled: z.boolean().optional() });

  return [
    {
      route: `POST /${name}`,
      summary: `Create a new ${noun}. Any secret is shown in this answer alone.`,
      body,
      status: 201,
      answer: saved,
      async run({ ctx, caller, body: given }) {
        const { id, created } = await collection.create(caller.actor, given);
        ctx.set('Location', new URL(`${url}/${encodeURIComponent(id)}`).href);
        return created;
      },
    },
    {
      route: `GET /${name}`,
      summary: `List each ${noun}, oldest first.`,
      query: pageRequest.extend(filters),
      answer: pageOf(record),
      run: ({ ctx }) => collection.list(ctx.query),
    },
    {
      route: `GET /${name}/:id`,
      summary: `Read one ${noun}.`,
      answer: record,
      run: ({ id }) => collection.read(id),
    },
    {
      route: `PATCH /${name}/:id`,
      summary: `Change one ${noun}. Null removes a field or restores its default.`,
      body: z.object({ ...orNull, disabled: z.boolean().optional() }),
      answer: saved,
      run: ({ caller, id, body: changes }) => collection.update(caller.actor, id, changes),
    },
    {
      route: `DELETE /${name}/:id`,
      summary: `Delete one ${noun}.`,
      status: 204,
      run: ({ caller, id }) => collection.remove(caller.actor, id),
    },
  ];
}
