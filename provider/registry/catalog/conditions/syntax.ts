import { type ASTNode, serialize } from '@marcbachmann/cel-js';

/** Its message follows the word "condition". */
export class Fault extends Error {}

export function refuse(fault: string): never {
  throw new Fault(fault);
}

/** Stands for `has` while types are checked. The library's own checks no field's name and refuses `a[0].b`. */
export const HAS = '_h_';

export const LOOPS = ['all', 'exists', 'exists_one', 'filter', 'map'];

const MAX_QUOTED = 80;

export function childrenOf(node: ASTNode): ASTNode[] {
  if (node.op === 'value' || node.op === 'id') return [];
  return [node.args].flat(3).filter((part) => typeof part !== 'string');
}

export const nodesOf = (node: ASTNode): ASTNode[] => [node, ...childrenOf(node).flatMap(nodesOf)];

export const depthOf = (node: ASTNode): number => 1 + Math.max(0, ...childrenOf(node).map(depthOf));

/** The checker leaves this on each node. Without it a value counts as `dyn`, which is the strictest. */
export const checkedTypeOf = (node: ASTNode): string =>
  (node as { checkedType?: { type: string } }).checkedType?.type ?? 'dyn';

export const oneLine = (text: string): string => text.replace(/[\s\p{Cc}]+/gu, ' ');

export function quote(node: ASTNode): string {
  const text = oneLine(serialize(node)).replaceAll(`${HAS}(`, 'has(');
  return text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED).toWellFormed()}…` : text;
}
