import { availableParallelism } from 'node:os';

const realServers = Boolean(process.env.TEST_DATABASE_URL && process.env.TEST_REDIS_URL);
if (!realServers) {
  console.error(
    'Set TEST_DATABASE_URL and TEST_REDIS_URL to run on real servers, with test/servers as well.',
  );
}

export default {
  files: ['test/**/*.test.js', '!test/install/**', ...(realServers ? [] : ['!test/servers/**'])],
  // Each file may hold an embedded Postgres of several hundred megabytes.
  concurrency: Math.min(4, availableParallelism()),
  workerThreads: false,
  timeout: '3m',
};
