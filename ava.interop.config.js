import { planInterop } from './test/interop/toolchains.js';
import { NODE_FLAGS } from './test/support/node-flags.js';

const { suites, notices } = planInterop();
for (const notice of notices) console.error(notice);
if (suites.length === 0)
  throw new Error('None of the toolchains is on this machine, so nothing can be tested.');

export default {
  files: suites.map(({ file }) => file),
  concurrency: 3,
  workerThreads: false,
  nodeArguments: NODE_FLAGS,
  environmentVariables: { NODE_COMPILE_CACHE: `${import.meta.dirname}/node_modules/.cache/node` },
  timeout: '3m',
};
