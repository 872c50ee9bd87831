import { selectEvents, type RecordedEvent } from '../../adapters/postgres/audit-events.ts';
import type { Page } from '../../adapters/postgres/paging.ts';
import { pageRequest, word } from '../input/fields.ts';
import { parse } from '../input/parse.ts';
import type { Runtime } from '../runtime.ts';

const listQuery = pageRequest.extend({
  type: word.optional(),
  request_id: word.optional(),
  client_id: word.optional(),
  user_id: word.optional(),
});

export function listEvents({ db }: Runtime, query: unknown): Promise<Page<RecordedEvent>> {
  const { limit, cursor, ...filter } = parse(listQuery, query);
  return selectEvents(db, { limit, cursor }, filter);
}
