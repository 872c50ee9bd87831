// What a test file gets for `ava` when it shares a process: the part of AVA's interface that take-turns.js honours.

let declared;

/** The tests and hooks that are declared while `load` runs. */
export async function declarationsOf(load) {
  declared = { tests: [], before: [], after: [], closed: false };
  await load();
  return declared;
}

/** AVA's own rule is kept, or a file could pass in its group and fail alone. */
function declare(kind, what) {
  const file = declared;
  if (file.closed)
    throw new Error('A test file must await nothing between its first test or hook and its last.');
  process.nextTick(() => (file.closed = true));
  file[kind].push(what);
}

const test =
  (serial) =>
  (title, ...rest) =>
    declare('tests', { title, serial, rest });
const hook =
  (kind) =>
  (...titleAndHook) =>
    declare(kind, titleAndHook.at(-1));

export default Object.assign(test(false), {
  serial: Object.assign(test(true), { before: hook('before') }),
  before: hook('before'),
  after: { always: hook('after') },
});
