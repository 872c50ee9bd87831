import type { ASTNode } from '@marcbachmann/cel-js';

import { Decimal, MAX_DIGITS } from './decimal.ts';
import {
  FUNCTIONS,
  hasKey,
  itemCount,
  joined,
  keys,
  letterCount,
  member,
  negated,
  OPERATORS,
  type Operation,
} from './operations.ts';
import type { Step } from './program.ts';
import { checkedTypeOf, childrenOf, HAS, LOOPS, nodesOf, quote, refuse } from './syntax.ts';
import { asBoolean, asList, asString, Fields, List, toValue, type Value } from './values.ts';
import { refuseVariable, VARIABLE_TYPES, type Asker } from './variables.ts';

// The library's overloads cannot be replaced, and they round, compare across types and count no cost. So each
// operation becomes a call to a step of ours. The library keeps the logic, the loops and their variables.

interface Scope {
  asker: Asker;
  steps: Step[];
  locals: readonly string[];
}

const isNull = (node: ASTNode): boolean => node.op === 'value' && node.args === null;
const isObject = (node: ASTNode): boolean => checkedTypeOf(node) === 'map';

/** Text in quotes is the only sign that `+` is meant to join. Two fields may both hold amounts. */
const isText = (node: ASTNode): boolean =>
  node.op === '+'
    ? node.args.some(isText)
    : node.op === 'value' && typeof node.args === 'string' && !Decimal.fromPlain(node.args);

function emit(scope: Scope, step: Step, operands: string[] = []): string {
  return `step(run, ${scope.steps.push(step) - 1}, [${operands.join(', ')}])`;
}

function apply(scope: Scope, node: ASTNode, operation: Operation, operands: string[]): string {
  const act: Step['act'] = ([first = null, second = null], { budget }) => operation(budget, first, second);
  return emit(scope, { node, act }, operands);
}

const constant = (scope: Scope, node: ASTNode, value: Value): string =>
  emit(scope, { node, act: () => value });

function literal(node: ASTNode & { op: 'value' }): Value {
  const { args: value } = node;
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (value === null) return refuse('may use null only with == or !=');
  if (typeof value === 'object')
    return refuse(`uses ${quote(node)}, but there are no bytes or unsigned numbers`);
  // The parser has rounded a fraction, so its digits are read again.
  const digits = typeof value === 'bigint' ? String(value) : node.input.slice(node.start, node.end);
  return Decimal.fromScientific(digits) ?? refuse(`has a number of more than ${MAX_DIGITS} digits`);
}

function truth(scope: Scope, node: ASTNode): string {
  if (!['bool', 'dyn'].includes(checkedTypeOf(node)) || ['+', '-', '*', '-_'].includes(node.op))
    refuse(`needs true or false, which ${quote(node)} cannot give`);
  return apply(scope, node, (_, value) => asBoolean(value), [rewrite(scope, node)]);
}

function withLocal(scope: Scope, variable: ASTNode | undefined): [name: string, inner: Scope] {
  if (variable?.op !== 'id') return refuse('needs a name for the variable of each loop');
  return [`local_${variable.args}`, { ...scope, locals: [...scope.locals, variable.args] }];
}

function loop(scope: Scope, node: ASTNode & { op: 'rcall' }): string {
  const [macro, range, [variable, ...body]] = node.args;
  const [name, inner] = withLocal(scope, variable);
  const stepsPerItem = body.flatMap(nodesOf).length;
  const act: Step['act'] = ([value = null], { budget }) => {
    const { items } = asList(value);
    budget.spend(items.length * stepsPerItem);
    return items.map(toValue);
  };
  const items = emit(scope, { node: range, act, feedsLoop: true }, [listed(scope, range)]);
  const parts = body.map((part) => (macro === 'map' && part === body.at(-1) ? rewrite : truth)(inner, part));
  const result = `${items}.${macro}(${name}, ${parts.join(', ')})`;
  return macro === 'map' || macro === 'filter'
    ? apply(scope, node, (_, list) => toValue(list), [result])
    : result;
}

/** An object stands for its keys only where the caller could not have sent a list in its place. */
const listed = (scope: Scope, node: ASTNode): string =>
  isObject(node) ? apply(scope, node, keys, [rewrite(scope, node)]) : rewrite(scope, node);

function call(scope: Scope, node: ASTNode & { op: 'call' | 'rcall' }): string {
  const [name] = node.args;
  const operands = childrenOf(node);
  const [first = node, second, third = node, fourth = node] = operands;
  if (node.op === 'rcall' && LOOPS.includes(name)) return loop(scope, node);
  if (name === 'bind') {
    if (first.op !== 'id' || first.args !== 'cel') refuse('may call bind() only as cel.bind()');
    const [local, inner] = withLocal(scope, second);
    return `cel.bind(${local}, ${rewrite(scope, third)}, ${rewrite(inner, fourth)})`;
  }
  if (name === HAS) {
    if (first.op !== '.') return refuse('may call has() only on a field, as in has(a.b)');
    return apply(scope, node, hasKey, [rewrite(scope, first.args[0]), constant(scope, node, first.args[1])]);
  }
  if (name === 'size')
    return apply(scope, node, checkedTypeOf(first) === 'string' ? letterCount : itemCount, [
      listed(scope, first),
    ]);
  if (name === 'string' && !['string', 'dyn'].includes(checkedTypeOf(first)))
    refuse(`uses ${quote(node)}, but string() only checks for a string and converts nothing`);
  const operation = FUNCTIONS.get(name) ?? refuse(`calls ${name}(), which is not available`);
  return apply(
    scope,
    node,
    operation,
    operands.map((operand) => rewrite(scope, operand)),
  );
}

function rewrite(scope: Scope, node: ASTNode): string {
  const operands = (): string[] => childrenOf(node).map((child) => rewrite(scope, child));
  switch (node.op) {
    case 'value':
      return constant(scope, node, literal(node));
    case 'id':
      if (scope.locals.includes(node.args)) return `local_${node.args}`;
      if (!Object.hasOwn(VARIABLE_TYPES[scope.asker], node.args)) refuseVariable(node.args, scope.asker);
      return emit(scope, { node, act: (_, { variables }) => toValue(variables.get(node.args)) });
    case '.':
      return apply(scope, node, (budget, from) => member(budget, from, node.args[1]), operands());
    case '[]':
      return apply(scope, node, member, operands());
    case 'list':
      return emit(scope, { node, act: (items) => new List(items) }, operands());
    case 'map': {
      const names = node.args.map(([key]) => asString(toValue(key.args)));
      const act: Step['act'] = (values) =>
        new Fields(Object.fromEntries(names.map((key, i) => [key, values[i]])));
      return emit(
        scope,
        { node, act },
        node.args.map(([, value]) => rewrite(scope, value)),
      );
    }
    case 'call':
    case 'rcall':
      return call(scope, node);
    case '!_':
      return `!${truth(scope, node.args)}`;
    case '&&':
    case '||':
      return `(${truth(scope, node.args[0])} ${node.op} ${truth(scope, node.args[1])})`;
    case '?:':
      return `(${truth(scope, node.args[0])} ? ${rewrite(scope, node.args[1])} : ${rewrite(scope, node.args[2])})`;
    case '-_':
      return apply(scope, node, negated, operands());
    case '+':
      return apply(scope, node, isText(node) ? joined : OPERATORS['+'], operands());
    case 'in':
      return isObject(node.args[1])
        ? apply(scope, node, hasKey, operands().reverse())
        : apply(scope, node, OPERATORS.in, operands());
    case '==':
    case '!=': {
      if (!node.args.some(isNull)) return apply(scope, node, OPERATORS[node.op], operands());
      const tested = node.args.filter((side) => !isNull(side)).map((side) => rewrite(scope, side));
      return apply(scope, node, (_, value) => (value === null) === (node.op === '=='), tested);
    }
    case '<':
    case '<=':
    case '>':
    case '>=':
    case '-':
    case '*':
      return apply(scope, node, OPERATORS[node.op], operands());
    default:
      return refuse(`uses ${node.op}, which is not available`);
  }
}

/** Nothing that the condition's author wrote gets into the source, but for the names of loops' variables. */
export function rewritten(tree: ASTNode, asker: Asker): { source: string; steps: Step[] } {
  const steps: Step[] = [];
  return { source: truth({ asker, steps, locals: [] }, tree), steps };
}
