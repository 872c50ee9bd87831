import { start } from '../support/processes.js';
import { until } from '../support/until.js';
import { builtProgram } from './builds.js';

// A program hears its job as a line of JSON on its standard input, and speaks in lines of JSON. It says `waiting`
// whenever its SDK reports that nobody has decided yet, and ends with `tokens` or with an `error`.

/** No proxy, and none of the settings with which LangChain would send its traces to a service. */
export const LOOPBACK_ONLY = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^LANG(SMITH|CHAIN)_|_proxy$/i.test(name))
    .map((name) => [name, undefined]),
);

/** Starts a built program, which ends with the test at the latest. */
export async function programFor(t, build, { script, env } = {}) {
  const built = await builtProgram(build, script);
  const { child, output, ended } = start(built.command, { env: { ...LOOPBACK_ONLY, ...built.env, ...env } });
  let running = true;
  ended.then(() => (running = false));
  t.teardown(() => child.kill('SIGKILL') && ended);
  // A program that has ended is reported by `said`, with its own words.
  child.stdin.on('error', () => {});

  const lines = () =>
    output.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const said = (fits) =>
    until(() => {
      const line = lines().find(fits);
      if (!line && !running) throw new Error(`The program ended: ${lines().at(-1)?.error ?? output.stderr}`);
      return line;
    });

  return {
    lines,
    said,
    tell: (fields) => child.stdin.write(`${JSON.stringify(fields)}\n`),
    async result() {
      const line = await said(({ tokens, error }) => tokens ?? error);
      t.is((await ended).code, 0, output.stderr);
      return line;
    },
  };
}
