import type { Page } from '../../adapters/postgres/paging.ts';
import type { Json } from '../input/json.ts';
import type { RecordKind } from '../registry/records/record-kind.ts';

/** What an admin can do to one kind of record. Input is taken as it came, and checked here. */
export interface Collection {
  kind: RecordKind;
  create(actor: string, body: unknown): Promise<{ id: string; created: Json }>;
  list(query: unknown): Promise<Page<Json>>;
  read(id: string): Promise<Json>;
  update(actor: string, id: string, body: unknown): Promise<Json>;
  remove(actor: string, id: string): Promise<void>;
  /** Only for a kind that can have warnings. */
  warningsAbout?(id: string): Promise<string[]>;
}
