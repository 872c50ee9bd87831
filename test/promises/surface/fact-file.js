// A fact is `[place, name, claim]`, such as `['request POST /admin/api/users', 'body.email', 'takes string']`.
// The first word of the place is its kind. In the file, places with the same facts share one block.

const NOTE =
  '# Written by test/promises/record.js from the release itself. Never edit it to make a test pass.';
const BETWEEN_CLAIMS = ' | ';

export const kindOf = ([place]) => place.split(' ')[0];

const sortedGroups = (items, keyOf) =>
  [...Map.groupBy(items, keyOf)].sort(([one], [other]) => (one < other ? -1 : 1));

function linesOf(facts) {
  const lines = sortedGroups(facts, ([, name]) => name).map(([name, named]) => {
    const claims = named.map(([, , claim]) => claim).sort();
    if (name.includes(': ') || claims.some((claim) => claim.includes(BETWEEN_CLAIMS) || claim.includes('\n')))
      throw new Error(`The facts about ${name} cannot be written on one line.`);
    return `  ${name}: ${claims.join(BETWEEN_CLAIMS)}`;
  });
  return lines.join('\n');
}

export function formatFacts(facts) {
  const places = sortedGroups(facts, ([place]) => place);
  const blocks = [...Map.groupBy(places, ([, ofPlace]) => linesOf(ofPlace))].map(([lines, alike]) =>
    [...alike.map(([place]) => place), lines].join('\n'),
  );
  return `${[NOTE, ...blocks].join('\n\n')}\n`;
}

export function parseFacts(text) {
  const [, ...blocks] = text.trimEnd().split('\n\n');
  return blocks.flatMap((block) => {
    const { places, lines } = Object.groupBy(block.split('\n'), (line) =>
      line.startsWith(' ') ? 'lines' : 'places',
    );
    return lines.flatMap((line) => {
      const [, name, claims] = /^ {2}(.*?): (.*)$/.exec(line);
      return claims.split(BETWEEN_CLAIMS).flatMap((claim) => places.map((place) => [place, name, claim]));
    });
  });
}
