import type { Entry } from '../ledger/chain.ts';
import type { Period } from './format.ts';

// What the ledger tells of each request. The export and the verifier both read it through this file, and so meet the
// same requests in the same order, with only the open ones in memory.

export const OUTCOMES = ['approved', 'denied', 'expired', 'cancelled'] as const;
export type Outcome = (typeof OUTCOMES)[number] | 'pending';

export const LIFE_CYCLE_TYPES = ['created', ...OUTCOMES].map((step) => `request.${step}`);

export interface Story {
  id: string;
  outcome: Outcome;
  /** Its first entry in the stretch. That is `request.created`, unless the stretch begins later. */
  first: Entry;
  settled?: Entry;
  /** By user, their last vote. */
  votes: Map<string, { decision: unknown; entry: Entry }>;
}

export const createdIn = ({ first }: Story): Entry | undefined =>
  first.type === 'request.created' ? first : undefined;

/** Whose account it is about, and so with whom it is erased. */
export function ownUserOf({ first, settled }: Story): string | undefined {
  const { user_id, detail } = first.type === 'request.created' ? first : (settled ?? first);
  return user_id ?? (typeof detail.recovery_of === 'string' ? detail.recovery_of : undefined);
}

export const votersOf = ({ votes }: Story, wanted: 'approve' | 'deny'): string[] =>
  [...votes].filter(([, { decision }]) => decision === wanted).map(([id]) => id);

export const peopleIn = (story: Story): string[] => [
  ...new Set([ownUserOf(story) ?? [], [...story.votes.keys()]].flat()),
];

function belongsTo({ from, until, user }: Period, story: Story): boolean {
  const isWithin = (entry?: Entry): boolean =>
    !!entry && entry.at >= from && (until === null || entry.at < until);
  return (
    [createdIn(story), story.settled].some(isWithin) && (user === null || peopleIn(story).includes(user))
  );
}

function settle(story: Story, outcome: Outcome, entry: Entry): Story {
  // A request that one vote decides has no `vote.cast`. A denial that no person chose has no `acr`.
  const byItsUser = outcome === 'approved' || (outcome === 'denied' && 'acr' in entry.detail);
  if (story.votes.size === 0 && entry.user_id !== null && byItsUser)
    story.votes.set(entry.user_id, { decision: outcome === 'approved' ? 'approve' : 'deny', entry });
  return { ...story, outcome, settled: entry };
}

/** The requests that were asked or settled in the period: as each is settled, and then those that are still pending. */
export async function* storiesIn(entries: AsyncIterable<Entry>, period: Period): AsyncGenerator<Story> {
  const open = new Map<string, Story>();
  for await (const entry of entries) {
    const { type, request_id: id, user_id, detail } = entry;
    if (id === null || !(LIFE_CYCLE_TYPES.includes(type) || type === 'vote.cast' || type === 'vote.dropped'))
      continue;
    const story: Story = open.get(id) ?? { id, outcome: 'pending', first: entry, votes: new Map() };
    const outcome = OUTCOMES.find((one) => type === `request.${one}`);
    if (outcome) {
      open.delete(id);
      const settled = settle(story, outcome, entry);
      if (belongsTo(period, settled)) yield settled;
      continue;
    }
    open.set(id, story);
    if (type !== 'request.created' && user_id !== null)
      story.votes.set(user_id, { decision: type === 'vote.cast' ? detail.decision : 'dropped', entry });
  }
  for (const story of open.values()) if (belongsTo(period, story)) yield story;
}
