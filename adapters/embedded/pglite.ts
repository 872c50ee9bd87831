import { existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';

import { PGlite } from '@electric-sql/pglite';
import knex from 'knex';
import PgliteClient from 'knex-pglite';
import { fromPglite, type Db } from 'pg-boss';

import { messageOf, StartupError } from '../errors.ts';
import type { Log } from '../log.ts';
import { quietKnex, type Database } from '../postgres/connect.ts';
import type { Sql } from '../postgres/database.ts';

interface ConnectionPool {
  acquireConnection(): Promise<unknown>;
  releaseConnection(connection: unknown): Promise<void>;
}

/** Made aside and moved into place, so that a process killed meanwhile leaves no half-made database. */
async function initialise(path: string): Promise<void> {
  const aside = `${path}.new`;
  await rm(aside, { recursive: true, force: true });
  await mkdir(aside, { mode: 0o700 });
  await (await PGlite.create(aside)).close();
  await rename(aside, path);
}

/**
 * PGlite is one session. A statement of the queue's that ran inside someone else's transaction would be lost
 * with its rollback, so each takes the pool's only connection first.
 */
function takingTurns(sql: Sql, pglite: PGlite): Db {
  const direct = fromPglite(pglite);
  const pool = sql.client as ConnectionPool;
  return {
    async executeSql(text, values) {
      const connection = await pool.acquireConnection();
      try {
        return await direct.executeSql(text, values);
      } finally {
        await pool.releaseConnection(connection);
      }
    },
  };
}

/** The caller must hold the data folder's lock. */
export async function openPglite(path: string, log: Log): Promise<Database> {
  let pglite: PGlite;
  try {
    if (!existsSync(path)) await initialise(path);
    pglite = await PGlite.create(path);
  } catch (error) {
    throw new StartupError(`Cannot open the embedded database in ${path}: ${messageOf(error)}`);
  }
  const sql = knex({ ...quietKnex(log), client: PgliteClient, connection: () => ({ pglite }) as object });
  return {
    sql,
    queueConnection: { db: takingTurns(sql, pglite), backend: 'pglite' },
    async close() {
      await sql.destroy();
      if (!pglite.closed) await pglite.close();
    },
  };
}
