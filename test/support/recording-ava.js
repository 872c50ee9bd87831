// What a test file gets for `ava` when it shares a process: the part of AVA's interface that take-turns.js honours.

let declared;

/** The tests and hooks that are declared while `load` runs. */
export async function declarationsOf(load) {
  declared = { tests: [], before: [], after: [] };
  await load();
  return declared;
}

const declare = (serial, title, ...rest) => void declared.tests.push({ title, serial, rest });

const before = (...titleAndHook) => void declared.before.push(titleAndHook.at(-1));

export default Object.assign((...args) => declare(false, ...args), {
  serial: Object.assign((...args) => declare(true, ...args), { before }),
  before,
  after: { always: (...titleAndHook) => void declared.after.push(titleAndHook.at(-1)) },
});
