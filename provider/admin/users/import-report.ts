import { z } from 'zod';

import { Refusal, type FieldFault } from '../../refusal.ts';

/** Enough to show every kind of mistake in a file, and few enough to read. */
export const MAX_FAULTS = 100;

export interface LineFault extends FieldFault {
  line: number;
  /** The line of the same file that this one clashes with. */
  other_line?: number;
}

export interface Progress {
  stage: 'checking' | 'storing';
  done: number;
  total: number;
}

export const importOutcome = z.object({ users: z.int(), admins: z.int(), dry_run: z.boolean() });
export type ImportOutcome = z.output<typeof importOutcome>;

/** `unit` is what the file calls a line: a spreadsheet has rows. */
export function describeFault({ line, field, message, other_line }: LineFault, unit = 'line'): string {
  const other = other_line === undefined ? '' : ` (see ${unit} ${other_line})`;
  return `${unit} ${line}: ${field} ${message}`.replace(':  ', ': ') + other;
}

export const firstFaults = (faults: LineFault[]): LineFault[] =>
  faults.toSorted((a, b) => a.line - b.line).slice(0, MAX_FAULTS);

export function refusalOf(code: 'invalid_input' | 'conflict', faults: LineFault[]): Refusal {
  const refusal = new Refusal(code, faults);
  refusal.message = `no user was imported: ${faults.map((fault) => describeFault(fault)).join('; ')}`;
  return refusal;
}
