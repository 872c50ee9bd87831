import type { ClientRules } from '../../registry/clients/client-rules.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { userIdNamedBy } from '../../registry/users/lookup.ts';
import { resolveSubject } from './subject-identifiers.ts';

function parsedOrNothing(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/** The id of the user that a `login_hint` names, if any. */
export function resolveLoginHint(
  runtime: Runtime,
  client: ClientRules,
  hint: string,
): Promise<string | undefined> {
  return hint.trimStart().startsWith('{')
    ? resolveSubject(runtime, { client }, parsedOrNothing(hint), 'a JSON login_hint')
    : userIdNamedBy(runtime, hint);
}
