import type { Demands } from '../../../adapters/postgres/terms.ts';
import { durationInWords } from '../../input/duration.ts';
import type { Json } from '../../input/json.ts';

// For the console and the command line alike, so it imports no server code.

const WITH_REASON = ['request.denied', 'vote.dropped', 'approval.ended', 'grant.revoked'];

function needsIn({ quorums = [], passkey, min_passkey_age, excludes_requester }: Partial<Demands>): string {
  const seats = quorums.map(({ group, quorum, user }) =>
    user === undefined
      ? `${quorum} ${quorum === 1 ? 'approval' : 'approvals'} from ${group}`
      : "the approval of the agent's owner",
  );
  return [
    seats.length > 0 && `It now needs ${seats.join(' and ')}.`,
    passkey && 'Only passkeys count.',
    min_passkey_age && `Each has to be at least ${durationInWords(min_passkey_age)} old.`,
    excludes_requester && 'Whoever is behind the agent cannot approve.',
  ]
    .filter(Boolean)
    .join(' ');
}

/** The detail of an event that ended or tightened something, as sentences. Undefined for any other event. */
export function detailInWords(type: string, detail: Json): string | undefined {
  if (type === 'request.tightened') return needsIn(detail);
  const { reason } = detail;
  // A denial by a person has no reason of ours.
  if (!WITH_REASON.includes(type) || typeof reason !== 'string') return undefined;
  return `${reason.charAt(0).toUpperCase()}${reason.slice(1)}.`;
}

/** The records that such an event blames, with the collection of each that has one. */
export function blamedIn(detail: Json): { noun: string; collection?: string; id: string }[] {
  return [
    { noun: 'policy', collection: 'policies', id: detail.policy_id },
    { noun: 'approver', collection: 'users', id: detail.approver },
    { noun: 'API key', collection: 'api-keys', id: detail.api_key_id },
    { noun: 'passkey', id: detail.passkey_id },
  ].flatMap(({ id, ...kind }) => (typeof id === 'string' ? { ...kind, id } : []));
}
