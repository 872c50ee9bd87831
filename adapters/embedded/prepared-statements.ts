import { parse, protocol, type messages, type PGlite } from '@electric-sql/pglite';

import { codeOf } from '../errors.ts';
import type { Connection } from '../postgres/pool.ts';
import { MOST_STATEMENTS, OUTDATED_STATEMENT } from '../postgres/statements.ts';

const { serialize } = protocol;

interface Statement {
  name: string;
  parameterTypes: number[];
  /** The message that describes its columns, if it has any. */
  columns: messages.BackendMessage[];
}

/**
 * A connection that prepares its statements, as one to a server does. PGlite's own `query` parses and plans each
 * anew, in six calls into Postgres.
 */
export function preparingConnection(pglite: PGlite): Connection {
  const prepared = new Map<string, Statement>();
  let named = 0;

  const send = (...parts: Uint8Array[]): Promise<messages.BackendMessage[]> =>
    pglite.execProtocolStream(Buffer.concat([...parts, serialize.sync()]));

  async function prepare(text: string, keep: boolean): Promise<Statement> {
    const name = keep ? `statement_${++named}` : '';
    const answer = await send(serialize.parse({ name, text }), serialize.describe({ type: 'S', name }));
    const statement = {
      name,
      parameterTypes: parse.parseDescribeStatementResults(answer),
      columns: answer.filter((message) => message.name === 'rowDescription'),
    };
    if (keep) prepared.set(text, statement);
    return statement;
  }

  async function run(text: string, given: unknown[], untimed: boolean): Promise<unknown[]> {
    // What is untimed depends on the data, and is better planned each time.
    const known = untimed ? undefined : prepared.get(text);
    const { name, parameterTypes, columns } =
      known ?? (await prepare(text, !untimed && prepared.size < MOST_STATEMENTS));
    const values = given.map((value, at) =>
      value == null ? null : (pglite.serializers[parameterTypes[at] ?? 0] ?? String)(value),
    );
    try {
      const answer = await send(serialize.bind({ statement: name, values }), serialize.execute({}));
      return parse.parseResults([...columns, ...answer], pglite.parsers)[0]?.rows ?? [];
    } catch (error) {
      if (codeOf(error) === OUTDATED_STATEMENT) prepared.clear();
      throw error;
    }
  }

  return { run: (...call) => pglite.runExclusive(() => run(...call)) };
}
