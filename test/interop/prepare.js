import { build } from './builds.js';
import { planInterop } from './toolchains.js';

// Fetches and builds what the tests that can run here need. What is already built is left as it is.

const names = new Set(planInterop().suites.flatMap((suite) => suite.build ?? []));
await Promise.all(
  [...names].map((name) =>
    build(name).catch((error) => {
      // Maven reports on its standard output.
      console.error(`The ${name} build failed. ${error.message}${error.stdout ?? ''}`);
      process.exitCode = 1;
    }),
  ),
);
