// A claim with "needs" is a demand on the caller: it may go or loosen, but not appear or tighten.
// Any other claim is an offer: it has to stay, and new ones are free.

const DEMAND = /^(?:(\w+) )?needs /;
const BOUND = /^(.*needs (?:exclusive)?(min|max)\w*) (\S+)$/i;

const startingWith = (word, claims) =>
  claims.filter((claim) => claim.startsWith(`${word} `)).map((claim) => claim.slice(word.length + 1));

/** The types that hold all of this type, or this literal value. */
function typesHolding(taken) {
  if (taken.startsWith('"')) return ['string'];
  if (taken === 'true' || taken === 'false') return ['boolean'];
  if (/^-?\d+$/.test(taken)) return ['integer', 'number'];
  return taken === 'integer' ? ['number'] : [];
}

function stillOffered(claim, today) {
  if (today.includes(claim)) return true;
  const [, verb, rest] = /^(takes|gives|may be) (.*)$/.exec(claim) ?? [];
  const given = startingWith('gives', today);
  if (verb === 'takes')
    return ['anything', ...typesHolding(rest)].some((type) => today.includes(`takes ${type}`));
  if (verb === 'may be') return given.length > 0 && startingWith('may be', today).length === 0;
  if (verb !== 'gives') return false;
  const expected = rest.split(' or ');
  const isExpected = (type) =>
    ['anything', type, ...typesHolding(type)].some((one) => expected.includes(one));
  return given.some((types) => types.split(' or ').every(isExpected));
}

function alreadyDemanded(claim, released) {
  const [, type] = DEMAND.exec(claim);
  const types = type === 'number' ? ['number', 'integer'] : [type];
  const isForNewType = type && !types.some((one) => released.includes(`takes ${one}`));
  if (isForNewType || released.includes(claim)) return true;
  const [, bound, side, limit] = BOUND.exec(claim) ?? [];
  const isNoTighter = (before) => (/min/i.test(side) ? Number(limit) <= before : Number(limit) >= before);
  return bound !== undefined && startingWith(bound, released).map(Number).some(isNoTighter);
}

function claimsBySubject(facts) {
  const groups = Map.groupBy(facts, ([place, name]) => `${place}, ${name}`);
  return new Map([...groups].map(([subject, group]) => [subject, group.map(([, , claim]) => claim)]));
}

/** One line for each thing that a program written for the release could trip over today. */
export function brokenPromises(releasedFacts, todaysFacts) {
  const todays = claimsBySubject(todaysFacts);
  return [...claimsBySubject(releasedFacts)].flatMap(([subject, released]) => {
    const today = todays.get(subject);
    if (!today) return [`${subject}: is gone`];
    const lost = released.filter((claim) => !DEMAND.test(claim) && !stillOffered(claim, today));
    const demanded = today.filter((claim) => DEMAND.test(claim) && !alreadyDemanded(claim, released));
    const instead = today.filter((claim) => !released.includes(claim) && !DEMAND.test(claim));
    return [
      ...lost.map(
        (claim) => `${subject}: no longer ${claim}${instead.length > 0 ? `, but ${instead.join(', ')}` : ''}`,
      ),
      ...demanded.map((claim) => `${subject}: now ${claim}`),
    ];
  });
}
