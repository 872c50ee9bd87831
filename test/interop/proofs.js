import { planInterop } from './toolchains.js';

// Prints how the titles begin of the tests that this machine has the toolchains for. CI checks that each ran.

for (const caller of planInterop().suites.flatMap(({ callers }) => callers)) console.log(`${caller}: `);
