import type { OwnKeys } from '../services.ts';

// Events outlive people, so a name that a caller chose goes into one only if it is a plain word or was defined.

/** It shows whether two values are the same. Without the server's key, it confirms no guess at one. */
export const keyedHash = (keys: OwnKeys, text: string): string => `#${keys.mac('ledger', text).slice(0, 16)}`;

/** As names in code are. An address, a number, a date and a sentence are not. */
const isPlain = (text: string): boolean => /^[\w.:/-]{0,48}$/.test(text) && !/\d.*\d.*\d/.test(text);

export const plainOrHashed = (keys: OwnKeys, text: string): string =>
  isPlain(text) ? text : keyedHash(keys, text);

/** What is left of a name without the parts that a pattern spells out. */
const leftBy = (pattern: string, name: string): string =>
  pattern
    .toLowerCase()
    .split('*')
    .reduce((rest, part) => rest.replace(part, ''), name.toLowerCase());

interface NamedAction {
  action: string;
  /** The same for the same name, whether or not that is kept. */
  action_hash: string;
}

export function hiddenAction(keys: OwnKeys, name: string): NamedAction {
  const hash = keyedHash(keys, name);
  return { action: hash, action_hash: hash };
}

/** For an action that a policy let through. Its name is kept unless a `*` stood for more than a plain word. */
export function actionInLedger(
  keys: OwnKeys,
  policies: readonly { action?: string }[],
  name: string,
): NamedAction {
  const isKept = isPlain(name) || policies.some(({ action = '' }) => isPlain(leftBy(action, name)));
  return { ...hiddenAction(keys, name), ...(isKept && { action: name }) };
}
