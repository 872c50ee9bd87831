import test from 'ava';

import { agentOn } from '../support/agents.js';
import { outcome } from '../support/callers.js';
import { change, newPolicy } from '../support/co-approval.js';
import { storesFor } from '../support/server.js';

/** Two instances without Redis, so that neither hears of the other's changes. */
async function twoInstances(t) {
  const { start } = await storesFor(t, 'postgres');
  const settings = { COUNTERSIGN_ISSUER: 'http://localhost:1' };
  return [await start(settings), await start(settings)];
}

test.serial(
  'an instance that has not heard of a change judges by the new policies all the same',
  async (t) => {
    const [one, other] = await twoInstances(t);
    const parties = await one.parties();
    const { access_token } = await one.tokens(parties, { scope: 'openid email' });
    for (let round = 0; round < 5; round++) {
      t.is((await other.userinfo(access_token)).status, 200);
      const { id } = await newPolicy(one, { scope: 'email', effect: 'deny' });
      t.deepEqual(outcome(await other.userinfo(access_token)), [401, 'invalid_token']);
      await one.admin('DELETE', `/policies/${id}`);

      // By its old policies, none would match this request.
      const agent = await agentOn(one);
      const { token } = await agent.capability();
      const used = await other.json(agent.apiKey.key, 'POST', '/v1/capabilities/use', {
        token,
        ...agent.action,
      });
      t.is(used.status, 200);
    }
  },
);

test.serial(
  'a disabling that another instance undoes at the same moment still ends what it should',
  async (t) => {
    const [one, other] = await twoInstances(t);
    for (let round = 0; round < 12; round++) {
      const agent = await agentOn(one);
      const { token } = await agent.capability();
      const path = round % 2 ? `/api-keys/${agent.apiKey.id}` : `/users/${agent.members[0].id}`;
      await Promise.all([change(one, path, { disabled: true }), change(other, path, { disabled: false })]);
      await change(one, path, { disabled: false });
      t.is((await agent.use(token)).status, 410, path);
    }
  },
);
