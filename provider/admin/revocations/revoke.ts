import { audit } from '../../../adapters/postgres/audit-events.ts';
import { transaction } from '../../../adapters/postgres/database.ts';
import { nextGeneration, nextGenerationOf } from '../../../adapters/postgres/passkeys.ts';
import { auditRepeat } from '../../../adapters/postgres/repeats.ts';
import { countRevoked, endRevoked } from '../../approvals/withdrawal/revocation.ts';
import { withoutNulls } from '../../input/json.ts';
import { parse } from '../../input/parse.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { revocationBody, SUBJECT_KINDS, type Revocation } from './schemas.ts';
import { findRevoked } from './subject.ts';

/** Ends all that rests on one thing, and leaves the thing itself enabled. One that was cut short can be repeated. */
export async function revoke(runtime: Runtime, actor: string, body: unknown): Promise<Revocation> {
  const { db } = runtime;
  const { since, dry_run, ...named } = parse(revocationBody, withoutNulls(body));
  const kind = SUBJECT_KINDS.find((one) => named[one] !== undefined) ?? 'request';
  const id = named[kind] ?? '';
  const revoked = { ...(await findRevoked(db, kind, id)), since };
  if (dry_run) return { dry_run, ...(await countRevoked(runtime, revoked)) };

  const event = { actor, request_id: named.request, client_id: named.client, user_id: named.user };
  const isRecorded = await transaction(db, async (tx) => {
    // A browser that is signed in could go on to consent anew.
    if (kind === 'user') await nextGeneration(tx, id);
    if (kind === 'passkey') await nextGenerationOf(tx, id);
    return auditRepeat(tx, { type: 'revocation.begun', ...event, detail: { ...named, since } }, id);
  });
  const { request_ids, ...counts } = await endRevoked(runtime, revoked, actor);
  if (isRecorded || Object.values(counts).some((count) => count > 0))
    await transaction(db, (tx) =>
      audit(tx, { type: 'revocation.finished', ...event, detail: { ...named, since, ...counts } }),
    );
  return { dry_run, ...counts, request_ids };
}
