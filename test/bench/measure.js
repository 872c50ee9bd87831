import { setTimeout as sleep } from 'node:timers/promises';

import { times } from '../support/until.js';
import { postgresCpu } from './servers.js';

export const percentile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];
export const megabytes = (bytes) => Math.round(bytes / 2 ** 20);
export const rounded = (value, digits = 0) => Number(value.toFixed(digits));

/** Runs `operation(index)` `count` times, `callers` at once. Gives each one's milliseconds. A wrong answer ends the run. */
export async function drive(count, callers, operation) {
  const latencies = [];
  let next = 0;
  await times(callers, async () => {
    while (next < count) {
      const started = performance.now();
      await operation(next++);
      latencies.push(performance.now() - started);
    }
  });
  return latencies;
}

async function round({ server, operation, databaseUrl }, count, callers) {
  const [postgres, before] = [await postgresCpu(databaseUrl), await server.usage()];
  const started = performance.now();
  const latencies = await drive(count, callers, operation);
  const seconds = (performance.now() - started) / 1000;
  // The ledger is sealed up to a second behind, and that belongs to the cost. It also lets the poll interval pass.
  await sleep(1100);
  const after = await server.usage();
  const spent = [...(await postgresCpu(databaseUrl))].reduce(
    (sum, [pid, cpu]) => sum + cpu - (postgres.get(pid) ?? 0),
    0,
  );
  return {
    latencies,
    rate: count / seconds,
    cpu: (after.cpu - before.cpu) / count,
    postgres: spent / count,
    rss: after.rss,
  };
}

/** The contenders take turns, after a round each to warm up. Figures are the medians of the rounds. */
export async function compare(title, contenders, { count, callers, rounds }) {
  const results = contenders.map(() => []);
  for (let turn = 0; turn <= rounds; turn++)
    for (const [at, contender] of contenders.entries())
      results[at].push(await round(contender, count, callers));

  const rows = results.map((all, at) => {
    const counted = all.slice(1);
    const median = (name) =>
      percentile(
        counted.map((one) => one[name]),
        0.5,
      );
    const cpu = counted.map((one) => rounded(one.cpu));
    const latencies = counted.flatMap((one) => one.latencies);
    const { server, name = server.kind } = contenders[at];
    const row = {
      'CPU µs': rounded(median('cpu')),
      range: `${Math.min(...cpu)}-${Math.max(...cpu)}`,
      'Postgres µs': ['ours', 'earlier'].includes(server.kind) ? rounded(median('postgres')) : 0,
      'per second': rounded(median('rate')),
      'p50 ms': rounded(percentile(latencies, 0.5), 1),
      'p99 ms': rounded(percentile(latencies, 0.99), 1),
      MB: megabytes(median('rss')),
    };
    return [name, row];
  });
  console.log(`\n${title}: ${rounds} rounds of ${count}, ${callers} at once`);
  console.table(Object.fromEntries(rows));
  if (results.length < 2) return;
  // The machine's speed drifts, so each round is held against its neighbour.
  const ratios = results[0].map(({ cpu }, turn) => rounded(cpu / results[1][turn].cpu, 2)).slice(1);
  const spread = `${Math.min(...ratios)}-${Math.max(...ratios)}`;
  console.log(`Server CPU, ${rows[0][0]} / ${rows[1][0]}: ${percentile(ratios, 0.5)} (${spread})`);
}
