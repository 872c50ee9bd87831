import { availableParallelism } from 'node:os';
import { join } from 'node:path';

import { NODE_FLAGS } from './test/support/node-flags.js';
import { planSuite } from './test/support/suite.js';

// Files that are named on the command line run each in a process of its own.
const namesFiles = process.argv.slice(2).some((argument) => /^(\.\/|\/|test\b)/.test(argument));
const { notices, files, processes } = planSuite();
for (const notice of notices) console.error(notice);

const placeOf = (path) => processes.findIndex((one) => path.endsWith(one));

export default {
  files: namesFiles ? files : processes,
  sortTestFiles: (a, b) => placeOf(a) - placeOf(b) || a.localeCompare(b),
  // More than the cores, since tests wait. Each may hold several embedded databases.
  concurrency: Math.min(6, availableParallelism() + 2),
  workerThreads: false,
  nodeArguments: NODE_FLAGS,
  // Spares each process the stripping of types and the compiling. It would make coverage imprecise.
  environmentVariables: process.env.NODE_V8_COVERAGE
    ? {}
    : { NODE_COMPILE_CACHE: join(import.meta.dirname, 'node_modules', '.cache', 'node') },
  timeout: '3m',
};
