import { send } from '../../support/callers.js';
import { httpFacts, jwtFacts, shapeFacts } from './observed.js';

/** Only our own: those about the process are prom-client's, and differ by platform. */
function* metricFacts(text) {
  for (const [, name, type] of text.matchAll(/^# TYPE (countersign_\w+) (\w+)$/gm))
    yield ['metric', name, `is a ${type}`];
  for (const [, name, labels] of text.matchAll(/^(countersign_\w+?)(?:_bucket|_sum|_count)?\{(.*)\} /gm))
    for (const [, label] of labels.matchAll(/(\w+)="[^"]*"/g))
      yield ['metric', name, `has the label ${label}`];
}

function* ledgerFacts(lines) {
  for (const { checkpoint, ...entry } of lines.map((line) => JSON.parse(line))) {
    if (checkpoint) yield* jwtFacts('checkpoint', checkpoint);
    // Whether these have happened yet is a matter of timing.
    else if (!/^(notification|storage)\.|\.expired$/.test(entry.type)) {
      for (const field of Object.keys(entry)) yield ['ledger entry', field, 'is there'];
      yield ['ledger event', entry.type, 'is written'];
      for (const field of Object.keys(entry.detail)) yield ['ledger event', entry.type, `has ${field}`];
    }
  }
}

export async function* operationsFacts({ server }) {
  for (const path of ['/healthz', '/readyz']) yield* httpFacts(`GET ${path}`, await send(server.url(path)));
  yield* metricFacts((await server.json(server.adminToken, 'GET', '/metrics')).text);
  yield* ledgerFacts((await server.admin('GET', '/ledger')).text.trim().split('\n'));

  // OpenAPI has neither the usual size of a page nor the largest.
  const page = (query) => server.admin('GET', `/audit-events${query}`);
  const { items } = (await page('')).body;
  yield ['flow listing', 'a page', `starts with the ${items[0].at < items.at(-1).at ? 'oldest' : 'newest'}`];
  yield ['flow listing', 'a page', `has ${items.length} items`];
  yield ['flow listing', 'a page of 500', `gets ${(await page('?limit=500')).status}`];

  const exported = async (format) =>
    (await server.admin('GET', `/users-export?format=${format}`)).text.trim().split(/\r?\n/);
  const [header] = await exported('csv');
  for (const column of header.split(',')) yield ['flow exporting users', 'csv', `has the column ${column}`];
  for (const line of await exported('jsonl'))
    yield* shapeFacts('flow exporting users', 'jsonl', JSON.parse(line));
}
