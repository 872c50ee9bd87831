// The package's exported types lead here, so this file imports nothing: a program that uses them needs none of knex's.

/** An entry's place in the chain. */
export interface Link {
  position: number;
  hash: string;
}
