import { type ASTNode, Environment } from '@marcbachmann/cel-js';

import { Budget, MAX_STEPS, STEPS_PER_UNKNOWN } from './budget.ts';
import { Decimal } from './decimal.ts';
import { quote } from './syntax.ts';
import { Fields, List, Unknown, type Value } from './values.ts';

export type Outcome = boolean | { unknown: string };
export type Program = (variables: object) => Outcome;

/** What one node of a condition does. Those that feed a loop give the library a bare array. */
export interface Step {
  node: ASTNode;
  act: (operands: Value[], run: Run) => Value | Value[];
  feedsLoop?: boolean;
}

/** One evaluation of a condition. */
export class Run {
  readonly budget = new Budget();
  readonly variables: Fields;
  readonly #steps: readonly Step[];
  readonly #failedAt = new WeakMap<Unknown, ASTNode>();

  constructor(steps: readonly Step[], variables: object) {
    this.#steps = steps;
    this.variables = new Fields(variables);
  }

  take(index: bigint, operands: Value[]): Value | Value[] {
    const { node, act, feedsLoop } = this.#steps[Number(index)] as Step;
    // The result no longer counts. Throwing would be slow, since `||` and `exists` catch and carry on.
    if (this.budget.exceeded) return feedsLoop ? [] : false;
    try {
      for (const operand of operands) this.budget.read(operand);
      return act(operands, this);
    } catch (error) {
      this.budget.record(STEPS_PER_UNKNOWN);
      if (error instanceof Unknown) this.#failedAt.set(error, node);
      throw error;
    }
  }

  reasonFor(error: unknown): string {
    const node = error instanceof Unknown && this.#failedAt.get(error);
    // Any other error's message might quote the request.
    return node ? `${quote(node)} ${error.message}` : 'it could not be evaluated';
  }
}

// Rewriting puts several levels of nesting in the place of each.
const evaluator = new Environment({ homogeneousAggregateLiterals: false, limits: { maxDepth: 500 } })
  .registerType('Run', Run)
  .registerType('Decimal', Decimal)
  .registerType('List', List)
  .registerType('Fields', Fields)
  .registerVariable('run', 'Run')
  .registerFunction('step(Run, int, list): dyn', (run: Run, index: bigint, operands: Value[]) =>
    run.take(index, operands),
  );

/** `source` is CEL whose only function is `step(run, index, [operands])`. */
export function programOf(source: string, steps: readonly Step[]): Program {
  const evaluate = evaluator.parse(source);
  const { error } = evaluate.check();
  if (error) throw error;

  return (variables) => {
    const run = new Run(steps, variables);
    let outcome: Outcome;
    try {
      outcome = evaluate({ run }) as boolean;
    } catch (failure) {
      outcome = { unknown: run.reasonFor(failure) };
    }
    return run.budget.exceeded
      ? { unknown: `it takes more than ${MAX_STEPS} steps on this request` }
      : outcome;
  };
}
