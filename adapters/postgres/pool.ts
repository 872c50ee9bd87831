import type { Knex } from 'knex';

export interface Connection {
  /**
   * Statements run in the order of these calls, and need not wait for each other. An `untimed` one has no time limit
   * for as long as the database answers others.
   */
  run(text: string, values: unknown[], untimed: boolean): Promise<unknown[]>;
}

/** What the two databases, a Postgres server and the embedded one, each provide. */
export interface Pool {
  knex: Knex;
  acquire(): Promise<Connection>;
  release(connection: Connection): void;
  /** The connection that a transaction of knex's own holds. */
  connectionOf(trx: Knex.Transaction): Promise<Connection>;
}

export interface KnexClient<Driver> {
  acquireConnection(): Promise<Driver>;
  pool: {
    acquire(): { promise: Promise<Driver>; abort(): void };
    release(driver: Driver): void;
  };
}
