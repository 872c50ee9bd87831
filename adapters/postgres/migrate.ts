import type { Knex } from 'knex';

import { migrations } from '../../migrations/index.ts';
import { StartupError } from '../errors.ts';
import { lockNamed, query, transaction, type Sql, type Transaction } from './database.ts';

const TABLE = 'countersign_migrations';

const migrationSource: Knex.MigrationSource<(typeof migrations)[number]> = {
  getMigrations: () => Promise.resolve([...migrations]),
  getMigrationName: ({ name }) => name,
  getMigration: ({ up }) =>
    Promise.resolve({ up, down: () => Promise.reject(new Error('migrations only go forward')) }),
};

async function refuseNewerSchema(tx: Transaction): Promise<void> {
  if (!(await tx.schema.hasTable(TABLE))) return;
  const applied = await query<{ name: string }>(tx, `select name from ${TABLE}`);
  const unknown = applied.find(({ name }) => !migrations.some((known) => known.name === name));
  if (unknown) {
    throw new StartupError(
      `The database was written by a newer Countersign (migration ${unknown.name}). Run that version or a later one.`,
    );
  }
}

/** Applies all that is missing, or nothing. Knex's own lock fails a second instance; this one makes it wait. */
export async function migrate(db: Sql): Promise<void> {
  await transaction(db, async (tx) => {
    await lockNamed(tx, 'migrations');
    await refuseNewerSchema(tx);
    await tx.migrate.latest({ migrationSource, tableName: TABLE });
  });
}
