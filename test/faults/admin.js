import { isUnanswered } from './history.js';

/** One flow's admin. Its calls meet the same faults as any others, and its withdrawals go on record. */
export function adminFor({ caller, cast, dice, history, name: flow }) {
  const authorization = `Bearer ${cast.admin.key}`;

  /** `repeat` is the refusal that says that an earlier try, whose answer was lost, took effect. */
  const send = (method, path, json, { repeat, by = caller.call } = {}) =>
    by({ label: flow, op: 'admin', repeat }, { method, path: `/admin/api${path}`, authorization, json });

  /** An admin who gets no answer may leave it at that. Then it is for the server to finish what it began. */
  const sendOrGiveUp = (...call) => send(...call, { by: dice.chance(0.5) ? caller.once : caller.call });

  /** A creation whose answer was lost may have made a second policy of the name. */
  async function onPolicies(name, method, json) {
    const { body } = await send('GET', '/policies?limit=500');
    for (const { id } of (body.items ?? []).filter((policy) => policy.name === name))
      await send(method, `/policies/${id}`, json, { repeat: method === 'DELETE' ? 404 : undefined });
  }

  async function timed(change) {
    const from = performance.now();
    const answer = await change();
    return { from, to: answer && isUnanswered(answer) ? undefined : performance.now() };
  }

  return {
    newUser: (id, groups) => send('POST', '/users', { id, username: id, groups }, { repeat: 409 }),
    disableUser: (id) => sendOrGiveUp('PATCH', `/users/${id}`, { disabled: true }),
    enableUser: (id) => send('PATCH', `/users/${id}`, { disabled: false }),
    revoke: (subject) => sendOrGiveUp('POST', '/revocations', subject),
    newPolicy: (policy) => send('POST', '/policies', policy),
    changePolicy: (name, changes) => onPolicies(name, 'PATCH', changes),
    deletePolicy: (name) => onPolicies(name, 'DELETE'),

    /** Gives the way to undo it, which acts once. */
    async withdraw({ make, undo, ...facts }) {
      const withdrawal = { flow, ...facts, ...(await timed(make)) };
      history.withdrawals.push(withdrawal);
      return async () => {
        if (undo) withdrawal.undoing ??= await timed(undo);
      };
    },
  };
}
