import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

import { Redis } from 'ioredis';
import pg from 'pg';

import { reservedPort } from './ports.js';
import { findProgram } from './programs.js';
import { onPostgres, removeFolder, scratchFolder } from './stores.js';
import { until } from './until.js';

// A Postgres and a Redis that a test starts for itself, on loopback, and so may stop, stall and empty.
// `t` is anything with AVA's `teardown`.

const DEBIAN_VERSIONS = '/usr/lib/postgresql';

export function findPostgres(program) {
  const configured = spawnSync('pg_config', ['--bindir'], { encoding: 'utf8' }).stdout?.trim();
  const versions = existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS).sort((a, b) => b - a) : [];
  const folders = versions.map((version) => join(DEBIAN_VERSIONS, version, 'bin'));
  return findProgram(program, configured ? [configured, ...folders] : folders);
}

export const findRedis = () => findProgram('redis-server');

function required(path, what) {
  if (!path) throw new Error(`This needs ${what}, which is not installed.`);
  return path;
}

/** Postgres refuses to run as root. */
function unprivileged() {
  if (process.getuid() !== 0) return {};
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}

/** A server that can be started again and again. `workers` names the processes that it has forked. */
function restartable(t, { command: [program, ...args], options, probe, crashSignal, workers }) {
  let child, ended;
  const stalled = [];

  function resume() {
    for (const pid of stalled.splice(0).reverse()) process.kill(pid, 'SIGCONT');
  }

  function stop(signal) {
    resume();
    child?.kill(signal);
    return ended;
  }

  const crash = () => stop(crashSignal);
  process.once('exit', crash);
  t.teardown(() => (process.off('exit', crash), crash()));

  return {
    stop,
    crash,
    resume,

    async start() {
      let log = '';
      child = spawn(program, args, options);
      ended = once(child, 'close');
      for (const stream of [child.stdout, child.stderr])
        stream.on('data', (text) => (log = (log + text).slice(-2000)));
      await until(() => {
        if (child.exitCode !== null) throw new Error(`${program} ended: ${log}`);
        return probe().then(
          () => true,
          () => false,
        );
      });
    },

    /** Connections stay open and new ones are accepted, but nothing answers. */
    async stall() {
      const freeze = (pid) => process.kill(pid, 'SIGSTOP') && stalled.push(pid);
      // A stopped parent forks no worker and reaps none, so the ids stay its workers' own.
      const list = await workers?.();
      freeze(child.pid);
      for (const pid of (await list?.()) ?? []) freeze(pid);
    },
  };
}

/** It runs without fsync, which only a failure of the machine would show. */
export async function ownPostgres(t, more = []) {
  const [initdb, postgres] = ['initdb', 'postgres'].map((name) =>
    required(findPostgres(name), `Postgres's ${name}`),
  );
  const [folder, port, user] = [await scratchFolder(), await reservedPort(), unprivileged()];
  t.teardown(() => removeFolder(folder));
  if (user.uid) chownSync(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder, env: { LC_ALL: 'C' } };
  const data = ['-D', join(folder, 'data')];
  execFileSync(initdb, [...data, '--no-sync', '--auth=trust', '-U', 'postgres', '-E', 'UTF8'], options);

  const url = `postgres://postgres@127.0.0.1:${port}/postgres`;
  const settings = ['listen_addresses=127.0.0.1', `port=${port}`, 'unix_socket_directories=', 'fsync=off'];
  const server = restartable(t, {
    command: [postgres, ...data, ...[...settings, ...more].flatMap((setting) => ['-c', setting])],
    options,
    probe: () => onPostgres(url, 'select 1'),
    // Immediate mode: no checkpoint, and crash recovery at the next start.
    crashSignal: 'SIGQUIT',
    async workers() {
      const client = new pg.Client(url).on('error', () => {});
      await client.connect();
      return async () => {
        const { rows } = await client.query('select pid from pg_stat_activity where pid <> pg_backend_pid()');
        // Not awaited: the stopped parent may still hold its copy of the socket.
        void client.end();
        return rows.map(({ pid }) => pid);
      };
    },
  });
  await server.start();
  return { ...server, url, stop: () => server.stop('SIGINT') };
}

/** It keeps nothing on disk, so it is empty after each start. */
export async function ownRedis(t) {
  const [folder, port] = [await scratchFolder(), await reservedPort()];
  t.teardown(() => removeFolder(folder));
  const url = `redis://127.0.0.1:${port}`;

  async function call(...command) {
    const redis = new Redis(url, { retryStrategy: () => null }).on('error', () => {});
    try {
      return await redis.call(...command);
    } finally {
      if (redis.status !== 'end') redis.disconnect();
    }
  }

  const server = restartable(t, {
    command: [required(findRedis(), 'redis-server'), '--bind', '127.0.0.1', '--port', port, '--save', ''],
    options: { cwd: folder },
    probe: () => call('ping'),
    crashSignal: 'SIGKILL',
  });
  await server.start();
  return { ...server, url, call, stop: () => server.stop('SIGTERM'), empty: () => call('flushall') };
}
