import canonicalize from 'canonicalize';

import { audit, type AuditEvent } from '../../adapters/postgres/audit-events.ts';
import type { Transaction } from '../../adapters/postgres/database.ts';
import { auditRepeat } from '../../adapters/postgres/repeats.ts';
import { keyedHash } from '../events/callers-text.ts';
import type { Json } from '../input/json.ts';
import type { Services } from '../services.ts';
import { changesOf, guardsOf } from './records/guards.ts';
import type { Hash, RecordKind } from './records/record-kind.ts';

// The events of a record of any kind. A record is given by its fields, as its kind's description names them.

export const hashWith =
  ({ keys }: Services): Hash =>
  (value) =>
    keyedHash(keys, typeof value === 'string' ? value : (canonicalize(value) ?? ''));

/** For the detail of `created` and `deleted`. */
export const guardsIn = (services: Services, kind: RecordKind, record: Json): { guards: Json } => ({
  guards: guardsOf(kind, record, hashWith(services)),
});

/** Of the names in a PATCH, those that are fields. One that is set to null can be any text. */
export const fieldsNamedIn = (kind: RecordKind, patch: Json): string[] =>
  Object.keys(patch).filter((name) => Object.hasOwn(kind.schema.shape, name));

/** Adds `changes` to an `updated` event. One that changed nothing, or no guard of the client that made it, is a repeat. */
export async function auditUpdate(
  services: Services,
  tx: Transaction,
  { kind, id, before, after }: { kind: RecordKind; id: string; before: Json; after: Json },
  event: AuditEvent,
): Promise<void> {
  const changes = changesOf(kind, before, after, hashWith(services));
  const full = { ...event, detail: { ...event.detail, changes } };
  const byClient = event.actor.startsWith('client:');
  const isRepeat = Object.values(changes).every((change) => byClient && 'changed' in change);
  await (isRepeat ? auditRepeat(tx, full, byClient ? undefined : id) : audit(tx, full));
}
