import { z } from 'zod';

import { selectEvents, type RecordedEvent } from '../../../adapters/postgres/audit-events.ts';
import type { Page } from '../../../adapters/postgres/paging.ts';
import { pageRequest, word } from '../../input/fields.ts';
import { parse } from '../../input/parse.ts';
import { invalidField } from '../../refusal.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { EVENT_FILTERS } from './event-filters.ts';
import { filterFor } from './requests.ts';

export const eventQuery = pageRequest
  .extend({
    ...EVENT_FILTERS,
    type: word.optional(),
    request_id: word.optional(),
    client_id: word.optional(),
    user_id: word.optional(),
  })
  .describe('If both are given, until must be later than from.');

export const eventSchema = z.object({
  id: z.string(),
  at: z.iso.datetime(),
  type: z.string(),
  actor: z.string(),
  request_id: z.string().nullable(),
  client_id: z.string().nullable(),
  user_id: z.string().nullable(),
  detail: z.record(z.string(), z.unknown()),
});

/** `q` is an event type, or names a user, a client or a request. */
export async function eventsMatching(
  runtime: Runtime,
  { limit, cursor, order, q, ...filter }: z.output<typeof eventQuery>,
): Promise<Page<RecordedEvent>> {
  if (filter.from && filter.until && filter.until <= filter.from)
    throw invalidField('until', 'must be later than from');
  const { id, api_key_id, ...parties } = await filterFor(runtime, q);
  const other = id ?? api_key_id;
  const searched =
    other?.includes('.') && filter.type === undefined
      ? { type: other }
      : { ...parties, ...(other && { request_id: other }) };
  return selectEvents(runtime.db, { limit, cursor, order }, { ...filter, ...searched });
}

export const listEvents = (runtime: Runtime, query: unknown): Promise<Page<RecordedEvent>> =>
  eventsMatching(runtime, parse(eventQuery, query));
