import { z } from 'zod';

import { archiveLedger, archiveQuery } from '../../provider/evidence/ledger/archive.ts';
import { exportLedger } from '../../provider/evidence/ledger/export.ts';
import { pruneBody, prunedSchema, pruneLedger } from '../../provider/evidence/ledger/pruning.ts';
import { checkpoint } from '../../provider/evidence/ledger/sealing.ts';
import { exportEvidence } from '../../provider/evidence/period/export.ts';
import { evidenceQuery } from '../../provider/evidence/period/plan.ts';
import type { Runtime } from '../../provider/registry/runtime.ts';
import { JSON_LINES, type Operation } from '../http/api.ts';

export function evidenceOperations(runtime: Runtime): Operation[] {
  return [
    {
      route: 'GET /ledger',
      summary: 'Export the whole ledger, up to a new checkpoint.',
      answer: JSON_LINES,
      run: () => exportLedger(runtime),
    },
    {
      route: 'POST /ledger/checkpoints',
      summary: 'Seal all events so far, and give the signed checkpoint for them.',
      answer: z.object({ position: z.int(), jwt: z.string(), created_at: z.iso.datetime() }),
      run: () => checkpoint(runtime),
    },
    {
      route: 'GET /ledger/archive',
      summary: "Export the ledger's oldest stretch, up to the last checkpoint before a time.",
      query: archiveQuery,
      answer: JSON_LINES,
      run: ({ ctx }) => archiveLedger(runtime, ctx.query),
    },
    {
      route: 'POST /ledger/prune',
      summary: 'Delete the entries of an archive that has been verified, if the settings allow it.',
      body: pruneBody,
      nulls: 'refused',
      answer: prunedSchema,
      run: ({ caller, body }) => pruneLedger(runtime, caller.actor, body),
    },
    {
      route: 'GET /evidence',
      summary:
        "Export a period, or a user's requests, as one ZIP with the receipts, the keys and the ledger.",
      query: evidenceQuery,
      answer: 'application/zip',
      async run({ ctx, caller }) {
        // An empty date is not given. An empty user is refused, since it would export everyone's requests.
        const given = Object.entries(ctx.query).filter(([name, value]) => value !== '' || name === 'user');
        const { name, zip } = await exportEvidence(runtime, caller.actor, Object.fromEntries(given));
        ctx.attachment(name);
        return zip;
      },
    },
  ];
}
