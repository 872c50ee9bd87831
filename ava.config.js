import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';

import { findChromium } from './test/support/chromium.js';
import { findNginx } from './test/support/nginx.js';
import { NODE_FLAGS } from './test/support/node-flags.js';

const { TEST_DATABASE_URL, TEST_REDIS_URL, TEST_PART, NODE_V8_COVERAGE } = process.env;

const NEED_EXAMPLES = 'test/{clients/sdks,examples/*}.test.js';

/** These show nothing more on real servers than other files do, so CI's run on those leaves them out. */
const ON_ANY_STORE = [
  'test/adapters/{crypto,outbound}.test.js',
  'test/app/{ask,cli,demo,serve,settings,start,user-files}.test.js',
  'test/properties/{files,hints,json,ledger,parsers}.test.js',
  'test/provider/input/display-text.test.js',
];

/** CI has no time to run every file both ways. These hold the embedded store to the contract and the main flows. */
const BOTH_WAYS = [
  'test/adapters/contract.test.js',
  'test/provider/{protocols/agents/approvals,protocols/ciba/flow,evidence/ledger}.test.js',
];

/** Long files, most of which wait a lot. Started first, they leave no core idle at the end. */
const FIRST =
  /(bad-input|cli|drivers|examples|fault-run|instances|outages|ping|polling|routes|serve)\.test\.js$/;

if (TEST_PART && !['embedded', 'servers'].includes(TEST_PART))
  throw new Error('TEST_PART is embedded or servers.');
if (TEST_PART && (TEST_PART === 'servers') !== Boolean(TEST_DATABASE_URL && TEST_REDIS_URL)) {
  throw new Error(
    'TEST_PART=servers needs TEST_DATABASE_URL and TEST_REDIS_URL, and embedded takes neither.',
  );
}
const leftOut = ['test/install/**', ...(TEST_PART === 'servers' ? ON_ANY_STORE : [])];

function leaveOut(pattern, why) {
  if (TEST_PART === 'embedded') return;
  leftOut.push(pattern);
  console.error(why);
}

if (!(TEST_DATABASE_URL && TEST_REDIS_URL)) {
  leaveOut(
    'test/servers/**',
    'Set TEST_DATABASE_URL and TEST_REDIS_URL to run on real servers, with test/servers as well.',
  );
}
if (!findChromium()) {
  leaveOut(
    'test/browser/**',
    'No Chromium found, so test/browser is left out. Install one, or set TEST_CHROMIUM.',
  );
}
if (!findNginx()) leaveOut('test/servers/nginx.test.js', 'No nginx found, so its tests are left out.');
if (!existsSync(join(import.meta.dirname, 'examples', 'node_modules', '.package-lock.json'))) {
  leaveOut(NEED_EXAMPLES, 'Run `npm ci --prefix examples` to test the examples and the real SDKs as well.');
}

export default {
  files: [
    ...(TEST_PART === 'embedded' ? [...ON_ANY_STORE, ...BOTH_WAYS] : ['test/**/*.test.js']),
    ...leftOut.map((pattern) => `!${pattern}`),
  ],
  sortTestFiles: (a, b) => FIRST.test(b) - FIRST.test(a) || a.localeCompare(b),
  // One more than the cores, since some files wait. Each may hold an embedded Postgres of several hundred megabytes.
  concurrency: Math.min(4, availableParallelism() + 1),
  workerThreads: false,
  nodeArguments: NODE_FLAGS,
  // Spares each process the stripping of types and the compiling. It would make coverage imprecise.
  environmentVariables: NODE_V8_COVERAGE
    ? {}
    : { NODE_COMPILE_CACHE: join(import.meta.dirname, 'node_modules', '.cache', 'node') },
  timeout: '3m',
};
