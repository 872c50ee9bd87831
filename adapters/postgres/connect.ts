import knex, { type Knex } from 'knex';
import type { ConstructorOptions } from 'pg-boss';

import { messageOf, StartupError } from '../errors.ts';
import type { Log } from '../log.ts';
import { ping, type Sql } from './database.ts';

const CONNECT_TIMEOUT_MS = 5000;

export interface Database {
  sql: Sql;
  /** How the job queue reaches the same database. */
  queueConnection: ConstructorOptions;
  close(): Promise<void>;
}

/** Keeps knex off the console, and bound values out of its error messages. */
export function quietKnex(log: Log): Knex.Config {
  const warn = (message: unknown): void => log.warn(`knex: ${messageOf(message)}`);
  return { compileSqlOnError: false, log: { warn, error: warn, deprecate: warn } };
}

export async function connectPostgres(url: string, log: Log): Promise<Database> {
  const connection = {
    connectionString: url,
    application_name: 'countersign',
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
  };
  const sql = knex({
    ...quietKnex(log),
    client: 'pg',
    connection: { ...connection, keepAlive: true },
    pool: { min: 0, max: 10 },
    acquireConnectionTimeout: 2 * CONNECT_TIMEOUT_MS,
  });
  try {
    await ping(sql);
  } catch (error) {
    await sql.destroy();
    throw new StartupError(`Cannot use the Postgres that DATABASE_URL names: ${messageOf(error)}`);
  }
  return { sql, queueConnection: { ...connection, max: 3 }, close: () => sql.destroy() };
}
