import { type ASTNode, Environment, ParseError, type TypeError as CelTypeError } from '@marcbachmann/cel-js';

import { FUNCTIONS } from './operations.ts';
import { checkedTypeOf, childrenOf, depthOf, HAS, LOOPS, nodesOf, oneLine, quote, refuse } from './syntax.ts';
import { RECORD_TYPES, refuseVariable, VARIABLE_TYPES, type Asker } from './variables.ts';

export const MAX_LENGTH = 4096;
const MAX_NODES = 500;
const MAX_DEPTH = 50;

const CALLABLE = ['has', 'size', ...LOOPS, 'bind', ...FUNCTIONS.keys()];

/** Only checks types. What the operations do is in operations.ts. */
function checkerFor(asker: Asker): Environment {
  const declared = (): boolean => false;
  const limits = { maxAstNodes: MAX_NODES, maxDepth: MAX_DEPTH };
  const checker = new Environment({ homogeneousAggregateLiterals: false, limits });
  for (const [name, fields] of Object.entries(RECORD_TYPES)) checker.registerType(name, { fields });
  for (const [name, type] of Object.entries(VARIABLE_TYPES[asker])) checker.registerVariable(name, type);
  for (const signature of [`${HAS}(dyn): bool`, 'decimal(dyn): double', 'keys(map): list<string>'])
    checker.registerFunction(signature, declared);
  for (const signature of [
    ...['+', '-', '*'].flatMap((sign) => [`int ${sign} double: double`, `double ${sign} int: double`]),
    ...['string', ...Object.keys(RECORD_TYPES)].map((type) => `${type} == null`),
    'int == double',
    'double in list<int>',
    'int in list<double>',
  ])
    checker.registerOperator(signature, declared);
  return checker;
}

const checkers: Partial<Record<Asker, Environment>> = {};

function parse(checker: Environment, source: string): ReturnType<Environment['parse']> {
  try {
    return checker.parse(source);
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    if (error.code === 'limit_exceeded') return refuseSize();
    return refuse(
      `is not valid CEL at character ${(error.range?.start ?? 0) + 1}: ${oneLine(error.summary)}`,
    );
  }
}

const refuseSize = (): never =>
  refuse(`is too complex: it may have ${MAX_NODES} parts, nested at most ${MAX_DEPTH} deep`);

function checkSupported(node: ASTNode): void {
  if (node.op === 'call' || node.op === 'rcall') {
    const [name] = node.args;
    if (name === 'matches')
      refuse('calls matches(), whose cost has no bound: use startsWith(), endsWith() or contains()');
    if (!CALLABLE.includes(name))
      refuse(`calls ${name}(), which is not available: the functions are ${CALLABLE.join(', ')}`);
  }
  if (node.op === '/' || node.op === '%')
    refuse(`uses ${node.op}, but division is not exact: multiply the other side instead`);
  // With keys of any type, the name of a map's type could double at each level of nesting.
  if (node.op === 'map' && !node.args.every(([key]) => key.op === 'value' && typeof key.args === 'string'))
    refuse('has an object whose keys are not all strings in quotes');
}

function refuseType(error: ParseError | CelTypeError, asker: Asker): never {
  const node = error.node as ASTNode | undefined;
  if (error.code === 'unknown_variable' && node?.op === 'id') return refuseVariable(node.args, asker);
  const [owner] = node ? childrenOf(node) : [];
  if (error.code === 'no_such_key' && node && owner) {
    const fields = Object.keys(RECORD_TYPES[checkedTypeOf(owner)] ?? {}).join(', ');
    return refuse(`uses ${quote(node)}, which does not exist: the fields of ${quote(owner)} are ${fields}`);
  }
  const cause = error.summary
    .replace(/^(no such overload:|found no matching overload for)/, 'there is no')
    .replace(HAS, 'has');
  return refuse(`has a wrong type${node ? ` in ${quote(node)}` : ''}: ${oneLine(cause)}`);
}

/** The condition's tree, with the type of each node. Throws a Fault. */
export function checkedTree(source: string, asker: Asker): ASTNode {
  const checker = (checkers[asker] ??= checkerFor(asker));
  const { ast } = parse(checker, source);
  if (depthOf(ast) > MAX_DEPTH) refuseSize();

  let renamed = source;
  for (const node of nodesOf(ast)) {
    checkSupported(node);
    if (node.op === 'call' && node.args[0] === 'has')
      renamed = renamed.slice(0, node.start) + HAS + renamed.slice(node.start + HAS.length);
  }
  const parsed = parse(checker, renamed);
  const { error } = parsed.check();
  return error ? refuseType(error, asker) : parsed.ast;
}
