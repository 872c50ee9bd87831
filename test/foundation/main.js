import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import { closingAfter } from '../../app/closing.ts';
import { times } from '../support/until.js';
import { serveApprovals } from './approval-endpoint.js';
import { startChromium } from './chromium.js';
import { startCountersign } from './countersign.js';
import { optionsIn, USAGE } from './options.js';
import { PLANS } from './plans.js';
import { preparePlan } from './prepare-plan.js';
import { countsOf, isAccepted, linesOf, save, verdictOf } from './report.js';
import { runModule } from './run-module.js';
import { suiteAt } from './suite-api.js';

function signalAfter(minutes) {
  const stop = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => stop.abort(new Error(`Got ${name}.`)));
  setTimeout(() => stop.abort(new Error(`The run's ${minutes} minutes are over.`)), minutes * 60_000).unref();
  return stop.signal;
}

async function runPlans(defer, options, out) {
  const signal = signalAfter(options.minutes);
  const suite = await suiteAt(options.suite, signal);
  console.log(`Suite ${suite.about.version}, revision ${suite.about.revision}`);
  const server = await startCountersign(defer);
  const browser = await startChromium(defer, {
    certificates: [server.certificate, suite.certificate],
    hosts: ['localhost', new URL(suite.origin).hostname],
  });
  const run = { signal, suite, server, browser, approvalUrlFor: await serveApprovals(defer) };

  const modules = [];
  for (const plan of PLANS.filter(({ name }) => options.plan.includes(name)))
    modules.push(...(await preparePlan(run, plan, options.module)));
  const unknown = options.module?.find((name) => !modules.some(({ testModule }) => testModule === name));
  if (unknown) throw new Error(`None of these plans has the module ${unknown}.`);

  const outcomes = [];
  const waiting = modules.entries();
  await times(options['at-once'], async () => {
    for (const [index, module] of waiting) {
      const outcome = (outcomes[index] = await runModule(run, module));
      console.log(linesOf(outcome)[0]);
      await save(out, outcome);
    }
  });
  return outcomes;
}

try {
  const options = optionsIn(process.argv.slice(2));
  const out = options.out ?? (await mkdtemp(join(tmpdir(), 'countersign-conformance-')));
  const outcomes = await closingAfter((defer) => runPlans(defer, options, out));

  const remarkable = outcomes.filter((outcome) => verdictOf(outcome) !== 'PASSED');
  console.log(['', ...remarkable.flatMap(linesOf)].join('\n'));
  console.table(countsOf(outcomes));
  console.log(`It took ${Math.round(performance.now() / 1000)} s. The logs and pictures are in ${out}.`);
  process.exitCode = outcomes.every(isAccepted) ? 0 : 1;
} catch (error) {
  console.error(`${error.message}\n\nUsage: ${USAGE}`);
  process.exitCode = 2;
}
