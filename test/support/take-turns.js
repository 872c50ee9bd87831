import { registerHooks } from 'node:module';
import { basename } from 'node:path';
import { setImmediate as nextTask } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';

import test from 'ava';

import { declarationsOf } from './recording-ava.js';
import { planSuite } from './suite.js';

// Runs several test files in one process, which loads and warms up the server's code once. The files take turns, and
// each runs as it would alone: its `before` hooks, its serial tests, its other tests at once, its `after` hooks.

const RECORDING_AVA = import.meta.resolve('./recording-ava.js');
const HOOK = 'its turn';

async function load(paths) {
  const redirect = registerHooks({
    resolve: (specifier, context, next) =>
      specifier === 'ava' ? { url: RECORDING_AVA, shortCircuit: true } : next(specifier, context),
  });
  const files = [];
  for (const path of paths) {
    const name = path.replace(/^test\/|\.test\.js$/g, '').replaceAll('/', ' › ');
    files.push({ name, ...(await declarationsOf(() => import(pathToFileURL(path)))) });
  }
  redirect.deregister();
  const empty = files.find(({ tests }) => tests.length === 0);
  if (empty) throw new Error(`${empty.name} declares no tests`);
  return files;
}

async function runInOrder(hooks) {
  for (const hook of hooks) await hook();
}

/** Gives the faults of the `after` hooks, each of which runs even if another has failed. */
async function giveTurns({ before, after }, turns) {
  // If this fails, each of the file's tests fails with it.
  const ready = runInOrder(before);
  const give = ({ begun, ended }) => (begun.resolve(ready), ended.promise);
  for (const turn of turns.filter(({ serial }) => serial)) await give(turn);
  await Promise.all(turns.filter(({ serial }) => !serial).map(give));
  const outcomes = await Promise.allSettled(after.map(async (hook) => hook()));
  return outcomes.filter(({ status }) => status === 'rejected').map(({ reason }) => reason);
}

/** `paths` are from the project's root, and give the tests their titles. */
export async function takeTurns(paths) {
  const files = await load(paths);
  const turns = new Map();
  for (const file of files) {
    for (const { title, serial, rest } of file.tests) {
      const turn = { file, serial, begun: Promise.withResolvers(), ended: Promise.withResolvers() };
      turns.set(`${HOOK} for ${file.name} › ${title}`, turn);
      test(`${file.name} › ${title}`, ...rest);
    }
  }

  // AVA starts every test at once, less those that --match leaves out, and each waits in this hook.
  const waiting = [];
  const faults = [];
  let giving;
  async function giveAll() {
    await nextTask();
    for (const file of files) {
      const own = waiting.filter((turn) => turn.file === file);
      if (own.length > 0) faults.push(...(await giveTurns(file, own)));
    }
  }
  test.beforeEach(HOOK, ({ title }) => {
    waiting.push(turns.get(title));
    giving ??= giveAll();
    return turns.get(title).begun.promise;
  });
  test.afterEach.always(HOOK, ({ title }) => turns.get(title).ended.resolve());
  test.after.always('every file cleared away what it made', async (t) => {
    await giving;
    t.deepEqual(faults, []);
  });
}

/** `file` is the caller's own, in test/groups/, and is named after its group. */
export const runGroup = (file) => takeTurns(planSuite().membersOf(basename(file, '.js')));
