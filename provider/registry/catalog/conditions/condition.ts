import { checkedTree, MAX_LENGTH } from './check.ts';
import { programOf, type Program } from './program.ts';
import { rewritten } from './rewrite.ts';
import { Fault } from './syntax.ts';
import type { AgentVariables, Asker, CibaVariables } from './variables.ts';

export type { AgentVariables, CibaVariables };

const MAX_CACHED = 1000;

/** The least recently used comes first. */
const cache = new Map<string, Program | string>();

function compile(condition: string, asker: Asker): Program | string {
  try {
    const { source, steps } = rewritten(checkedTree(condition, asker), asker);
    return programOf(source, steps);
  } catch (error) {
    return error instanceof Fault ? error.message : 'could not be checked: try writing it more simply';
  }
}

function programOrFault(source: string, asker: Asker): Program | string {
  if (source.length > MAX_LENGTH) return `is longer than ${MAX_LENGTH} characters`;
  if (source.trim() === '') return 'is empty';
  const key = `${asker} ${source}`;
  const compiled = cache.get(key) ?? compile(source, asker);
  cache.delete(key);
  cache.set(key, compiled);
  if (cache.size > MAX_CACHED) cache.delete(cache.keys().next().value ?? key);
  return compiled;
}

/** Why it cannot be saved, as words that follow the field's name ("condition ..."). Undefined if it can. */
export function faultInCondition(source: string, asker: 'agent' | 'ciba'): string | undefined {
  const compiled = programOrFault(source, asker);
  return typeof compiled === 'string' ? compiled : undefined;
}

/** Synchronous, never throws. */
export function evaluateCondition(
  source: string,
  variables: AgentVariables | CibaVariables,
): boolean | { unknown: string } {
  const compiled = programOrFault(source, 'action' in variables ? 'agent' : 'ciba');
  return typeof compiled === 'string' ? { unknown: `it ${compiled}` } : compiled(variables);
}
