import { countOf } from '../../provider/count-of.ts';
import type { Named } from '../../provider/evidence/period/checks/findings.ts';
import type { Verdict } from '../../provider/evidence/period/verify.ts';
import { limitsInWords, periodInWords } from '../../provider/evidence/period/words.ts';

const MOST_SHOWN = 10;

function listed(label: string, { count, ids }: Named): string[] {
  if (count === 0) return [];
  const more = count > MOST_SHOWN ? [`and ${count - MOST_SHOWN} more: see --json`] : [];
  return [`${label}: ${count}`, ...[...ids.slice(0, MOST_SHOWN), ...more].map((line) => `    ${line}`)];
}

/** What the file holds, and what it lacks. */
export function contentsInWords({ period, requests, missing, ledger }: Verdict): string[] {
  const counts = Object.entries(requests).filter(([, count]) => count > 0);
  const total = counts.reduce((sum, [, count]) => sum + count, 0);
  const outcomes = counts.map(([outcome, count]) => `${count} ${outcome}`).join(', ');
  return [
    periodInWords(period),
    `It lists ${countOf(total, 'request')}${total > 0 ? `: ${outcomes}` : ''}.`,
    ...limitsInWords(period, ledger.pruned_at),
    ...listed('Approvals with no row or receipt, erased by a deletion that the ledger shows', missing.erased),
    ...listed(
      'Approvals with no row or receipt, old enough for a sweep that the ledger shows',
      missing.swept,
    ),
    ...(missing.not_approved > 0
      ? [`Other requests that were erased or swept: ${missing.not_approved}`]
      : []),
  ];
}

/** Why the file does not show that passkeys signed every approval of the period. Empty if it does show that. */
export function gapsInWords({ requests, signed, missing, ledger }: Verdict): string {
  const unsigned = requests.approved - signed + missing.erased.count + missing.swept.count;
  return [
    ...(unsigned > 0 ? [`it shows no passkey's signature for ${countOf(unsigned, 'approved request')}`] : []),
    ...(ledger.pruned_at === null ? [] : ['the beginning of the period was pruned from the ledger']),
  ].join(', and ');
}

export function approvalsInWords({ signed, unsigned, pinned, partly_committed }: Verdict): string[] {
  return [
    `Approved with ${pinned.approver_keys ? 'passkeys that you pinned' : 'passkeys'}: ${signed}`,
    ...listed('NOT signed by a passkey, since a policy allowed them', unsigned.policy),
    ...listed(
      'NOT signed by passkeys alone, since an external authenticator reported an approval',
      unsigned.external_authenticator,
    ),
    ...(partly_committed > 0
      ? [
          `Requests from an earlier version, whose message and times the ledger does not commit to: ${partly_committed}`,
        ]
      : []),
  ];
}

function checkpointInWords({ pinned: { checkpoint }, ledger }: Verdict): string {
  if (checkpoint === null)
    return 'A ledger that was made anew with the signing key would show only with --checkpoint.';
  return checkpoint >= ledger.last
    ? 'Your checkpoint confirms the whole stretch of the ledger.'
    : `Your checkpoint confirms the ledger up to entry ${checkpoint}. Entries ${checkpoint + 1} to ${ledger.last} rest on the server's signature.`;
}

/** What the verdict rests on. */
export function trustInWords(verdict: Verdict): string[] {
  const { jwks, approver_keys } = verdict.pinned;
  return [
    jwks
      ? `The keys that you gave signed it, as ${verdict.issuer}.`
      : 'Only the signing keys inside the file were trusted, and anyone can make such a file. Pin them with --jwks.',
    approver_keys
      ? "Each passkey is one that you pinned for its approver. The names of people whom you did not pin rest on the server's word."
      : "People's names, and whose each passkey is, rest on the file's own word. Pin them with --approver-keys.",
    checkpointInWords(verdict),
  ];
}
