import { mkdir, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

import test from 'ava';

import { execute, folderFor } from './processes.js';
import { ROOT } from './stores.js';

const FILES = {
  first: `
    await new Promise(setImmediate);
    test.before(() => note('first: before'));
    test.after.always(() => note('first: after'));
    const both = Promise.withResolvers();
    test('waits', async (t) => t.is(await both.promise, 'at once'));
    test('frees', (t) => t.is(both.resolve('at once'), note('first: concurrent')));
    test.serial('serial', (t) => {
      t.teardown(() => new Promise(setImmediate).then(() => note('first: teardown')));
      t.pass();
    });`,
  second: `
    test.before(() => note('second: before'));
    test('is wrong', (t) => t.is(1, 2));`,
  unready: `
    test.before(() => Promise.reject(new Error('no server')));
    test('never runs', (t) => t.is(note('unready: ran'), undefined));`,
  untidy: `
    test.after.always(() => Promise.reject(new Error('left a mess')));
    test.after.always(() => note('untidy: the next hook'));
    test('passes', (t) => t.pass());`,
};

test('files that share a process take turns, and no failure of a test or a hook is lost', async (t) => {
  const cwd = await folderFor(t);
  await mkdir(join(cwd, 'test'));
  await symlink(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  await writeFile(join(cwd, 'package.json'), '{"type":"module"}');
  for (const [name, body] of Object.entries(FILES)) {
    const head = `import test from 'ava'; const note = (text) => console.log('> ' + text);`;
    await writeFile(join(cwd, 'test', `${name}.test.js`), head + body);
  }
  const paths = JSON.stringify(Object.keys(FILES).map((name) => `test/${name}.test.js`));
  const group = `import { takeTurns } from '${import.meta.resolve('./take-turns.js')}'; await takeTurns(${paths});`;
  await writeFile(join(cwd, 'group.js'), group);

  const ava = [process.execPath, join(ROOT, 'node_modules', '.bin', 'ava'), '--no-worker-threads'];
  const { code, stdout, stderr } = await execute([...ava, 'group.js'], { cwd });
  t.deepEqual((stdout + stderr).match(/(?<=^> ).*/gm), [
    'first: before',
    'first: teardown',
    'first: concurrent',
    'first: after',
    'second: before',
    'untidy: the next hook',
  ]);
  t.is(code, 1);
  for (const expected of [/^ +\S untidy › passes/m, /fail\]: second › is wrong/, /no server/, /left a mess/])
    t.regex(stdout, expected);
});
