import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

const ACCEPTED = ['PASSED', 'REVIEW', 'SKIPPED'];
const VERDICTS = [...ACCEPTED, 'WARNING', 'FAILED', 'UNFINISHED'];
const REMARKS = ['FAILURE', 'WARNING', 'REVIEW', 'SKIPPED'];

/** The suite's result, but only for a module that ran to its end, or was stopped by a failure. */
export function verdictOf({ status, result, fault }) {
  const isFinal = result === 'FAILED' || (status === 'FINISHED' && fault === undefined);
  return isFinal && VERDICTS.includes(result) ? result : 'UNFINISHED';
}

export const isAccepted = (outcome) => ACCEPTED.includes(verdictOf(outcome));

/** A module's verdict, with the suite's reasons for any but a pass. */
export function linesOf(outcome) {
  const reasons = outcome.log
    .filter(({ result }) => REMARKS.includes(result))
    .map(({ result, src, msg }) => `${result} ${src}: ${msg}`);
  if (outcome.fault) reasons.push(`The driver stopped it: ${outcome.fault}`);
  return [`${verdictOf(outcome)} ${outcome.plan} ${outcome.name}`, ...reasons.map((line) => `    ${line}`)];
}

/** For each plan, how many modules ran and how many had each verdict. */
export function countsOf(outcomes) {
  const counts = {};
  for (const outcome of outcomes) {
    counts[outcome.plan] ??= Object.fromEntries(
      ['modules', ...VERDICTS].map((name) => [name.toLowerCase(), 0]),
    );
    counts[outcome.plan].modules++;
    counts[outcome.plan][verdictOf(outcome).toLowerCase()]++;
  }
  return counts;
}

/** Writes a module's log, and the pictures in it, which are for a person to review. */
export async function save(out, { plan, name, log }) {
  const path = join(out, plan, name);
  await mkdir(join(out, plan), { recursive: true });
  await writeFile(`${path}.json`, JSON.stringify(log, null, 2));
  for (const [index, { img }] of log.filter((entry) => entry.img).entries())
    await writeFile(`${path}-${index + 1}.png`, Buffer.from(img.split(',')[1], 'base64'));
}
