import type { z } from 'zod';

import type { Page } from '../../adapters/postgres/paging.ts';
import type { Json } from '../input/json.ts';

/** What an admin can do to one kind of record. Input is taken as it came, and checked here. */
export interface Collection {
  /** The schema that checks a new record, and what answers have beside its fields. */
  described: { noun: string; fields: z.ZodObject; added: z.ZodRawShape; listQuery?: z.ZodObject };
  create(actor: string, body: unknown): Promise<{ id: string; created: Json }>;
  list(query: unknown): Promise<Page<Json>>;
  read(id: string): Promise<Json>;
  update(actor: string, id: string, body: unknown): Promise<Json>;
  remove(actor: string, id: string): Promise<void>;
}
