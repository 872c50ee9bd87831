// Who and what there is in the small world, for both the model and the server.

/** Owen is the user of most requests. The others approve for their groups. */
const GROUPS = { owen: [], ann: ['ops'], bob: ['ops', 'audit'], cy: ['ops', 'audit'] };
export const PEOPLE = Object.keys(GROUPS);

/** A vote is carried by the person's passkey, or by the key of the authenticator `app`. */
export const CARRIERS = ['app', 'passkey'];

const owens = { asker: 'shop', user: 'owen', restricted: true };

export const KINDS = {
  joint: { ...owens, resource: 'api', policy: 'jointPolicy' },
  singleUse: { ...owens, resource: 'vault', policy: 'jointPolicy', once: true },
  code: { ...owens, resource: 'api', policy: 'soloPolicy' },
  agent: { asker: 'agent', policy: 'agentPolicy', once: true, requester: 'ann' },
  // These two stand close by: one has the same user, and one the same client.
  otherClient: { asker: 'kiosk', user: 'owen', resource: 'api', policy: 'soloPolicy' },
  otherUser: { asker: 'shop', user: 'ann', resource: 'api', policy: 'soloPolicy' },
};

const approving = { effect: 'require_approval', approver_group: 'ops', quorum: 1 };
const party = { state: 'enabled' };

/** The fields that changes set. Most are the admin API's own, and records.js translates the others. */
export const AT_FIRST = {
  shop: { ...party, require_passkey: false },
  kiosk: { ...party, require_passkey: false },
  agent: party,
  app: { ...party, groups: [] },
  ...Object.fromEntries(PEOPLE.map((name) => [name, { ...party, groups: GROUPS[name], passkey: true }])),
  owen: { ...party, groups: [], passkey: true, permissions: ['pay'] },
  api: { require_passkey: false },
  vault: { require_passkey: false },
  jointPolicy: { ...party, ...approving, require_passkey: false },
  agentPolicy: { ...party, ...approving, quorum: 2, require_passkey: false, exclude_requester: false },
  soloPolicy: { state: 'disabled', ...approving, require_passkey: false },
};

/** The step that puts back what this one has set. What was deleted is made anew. */
export function undoing([verb, name, fields]) {
  return [verb, name, Object.fromEntries(Object.keys(fields).map((field) => [field, AT_FIRST[name][field]]))];
}
