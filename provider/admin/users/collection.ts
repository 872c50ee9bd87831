import { randomUUID } from 'node:crypto';

import { z } from 'zod';

import { audit } from '../../../adapters/postgres/audit-events.ts';
import { lockNamed, transaction, type Transaction } from '../../../adapters/postgres/database.ts';
import { deleteLinkOf } from '../../../adapters/postgres/enrollment-links.ts';
import { mapPage } from '../../../adapters/postgres/paging.ts';
import { nextGeneration } from '../../../adapters/postgres/passkeys.ts';
import { deleteSubscriptions } from '../../../adapters/postgres/push-subscriptions.ts';
import { claimHandles, ownersOf } from '../../../adapters/postgres/user-handles.ts';
import {
  hasOtherAdmin,
  users,
  usersInGroup,
  type UserFields,
  type UserRow,
} from '../../../adapters/postgres/users.ts';
import { withdrawFrom } from '../../approvals/requests/life-cycle.ts';
import { displayName, pageRequest } from '../../input/fields.ts';
import { parse } from '../../input/parse.ts';
import { changesIn, isObject, mergePatch, switched, type Json } from '../../input/patch.ts';
import { hashUserCode } from '../../protocols/ciba/user-codes.ts';
import { found, Refusal } from '../../refusal.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { handlesOf } from '../../registry/users/handles.ts';
import { userIdNamedBy } from '../../registry/users/lookup.ts';
import { outdatedClaims, parseUser, userSchema, type UserInput } from '../../registry/users/user.ts';
import type { Collection } from '../collection.ts';

const listQuery = pageRequest.extend({
  login_hint: z.string().min(1).max(1024).optional(),
  group: displayName.optional(),
});

function editable(user: UserFields): Json {
  const { id, username, email, phone_number, identifiers, claims, groups, permissions, admin, disabled } =
    user;
  return { id, username, email, phone_number, identifiers, claims, groups, permissions, admin, disabled };
}

function present(user: UserRow): Json {
  const { user_code_hash, created_at, updated_at } = user;
  return { ...editable(user), has_user_code: user_code_hash !== null, created_at, updated_at };
}

export async function fieldsOf(runtime: Runtime, id: string, input: UserInput): Promise<UserFields> {
  const { user_code, email = null, phone_number = null, ...rest } = input;
  const user_code_hash = user_code === undefined ? null : await hashUserCode(runtime, user_code);
  return { ...rest, id, email, phone_number, user_code_hash };
}

/** Files the user under each of their handles, unless one of them could be taken for another user. */
async function fileHandles(
  { rules }: Runtime,
  tx: Transaction,
  user: UserFields,
  before?: UserFields,
): Promise<void> {
  const handles = handlesOf(user, rules.phoneRegion);
  const held = before ? handlesOf(before, rules.phoneRegion).map(({ handle }) => handle) : [];
  const taken = await claimHandles(tx, user.id, [...new Set(handles.map(({ handle }) => handle))]);
  const faults = [];
  for (const { field, handle, lookalikes } of handles) {
    const others = held.includes(handle) ? [] : lookalikes.filter((other) => other !== handle);
    const owners = others.length > 0 ? await ownersOf(tx, others) : [];
    if (taken.includes(handle) || owners.some((owner) => owner !== user.id)) {
      faults.push({ field, message: 'already names another user, and a hint must never match two' });
    }
  }
  if (faults.length > 0) throw new Refusal('conflict', faults);
}

async function patched(runtime: Runtime, before: UserFields, changes: Json): Promise<UserFields> {
  const input = parseUser(mergePatch(editable(before), changes), runtime.rules.phoneRegion);
  const restated = isObject(changes.claims) ? changes.claims : {};
  const outdated = outdatedClaims(before, input).filter((claim) => !(claim in restated));
  const after = await fieldsOf(runtime, before.id, input);
  return {
    ...after,
    claims: Object.fromEntries(Object.entries(after.claims).filter(([claim]) => !outdated.includes(claim))),
    user_code_hash: 'user_code' in changes ? after.user_code_hash : before.user_code_hash,
  };
}

export async function insertUser(
  runtime: Runtime,
  tx: Transaction,
  actor: string,
  fields: UserFields,
): Promise<UserRow> {
  const user = await users.insert(tx, fields);
  if (!user) throw new Refusal('conflict', [{ field: 'id', message: 'is taken by another user' }]);
  await fileHandles(runtime, tx, user);
  await audit(tx, {
    type: 'user.created',
    actor,
    user_id: user.id,
    detail: user.admin ? { admin: true } : {},
  });
  return user;
}

/** Ends the user's browser sessions, and all that would reach or admit a device of theirs. Passkeys stay. */
async function shutOut(tx: Transaction, id: string): Promise<void> {
  await nextGeneration(tx, id);
  await deleteSubscriptions(tx, id);
  await deleteLinkOf(tx, id);
}

/** Changes that take an admin away take turns, so that two admins cannot remove each other. */
async function keepAnAdmin(tx: Transaction, before: UserFields, after?: UserFields): Promise<void> {
  const isAdmin = (user?: UserFields): boolean => user?.admin === true && !user.disabled;
  if (!isAdmin(before) || isAdmin(after)) return;
  await lockNamed(tx, 'admins');
  if (!(await hasOtherAdmin(tx, before.id)))
    throw new Refusal('conflict', 'this is the last admin: make another first');
}

export function userCollection(runtime: Runtime): Collection {
  const { db, rules } = runtime;
  return {
    described: {
      noun: 'user',
      fields: userSchema,
      added: { id: z.string(), has_user_code: z.boolean() },
      listQuery,
    },

    async create(actor, body) {
      const input = parseUser(body, rules.phoneRegion);
      const fields = await fieldsOf(runtime, input.id ?? randomUUID(), input);
      const user = await transaction(db, (tx) => insertUser(runtime, tx, actor, fields));
      return { id: user.id, created: present(user) };
    },

    async list(query) {
      const { login_hint, group, ...page } = parse(listQuery, query);
      if (login_hint === undefined)
        return mapPage(
          await (group === undefined ? users.list(db, page) : usersInGroup(db, page, group)),
          present,
        );
      const id = await userIdNamedBy(runtime, login_hint);
      const user = id === undefined ? undefined : await users.find(db, id);
      return { items: user ? [present(user)] : [], next_cursor: null };
    },

    read: async (id) => present(found(await users.find(db, id), 'user')),

    async update(actor, id, body) {
      const { has_user_code, ...changes } = changesIn(body, 'id', id);
      return transaction(db, async (tx) => {
        const before = found(await users.lock(tx, id), 'user');
        const user = await users.update(
          tx,
          switched(before, changes) ?? (await patched(runtime, before, changes)),
        );
        await keepAnAdmin(tx, before, user);
        await fileHandles(runtime, tx, user, before);
        await audit(tx, {
          type: 'user.updated',
          actor,
          user_id: id,
          detail: { fields: Object.keys(changes), ...(user.admin !== before.admin && { admin: user.admin }) },
        });
        // The link may have been mailed to an address that has turned out to be someone else's.
        if (user.email !== before.email) await deleteLinkOf(tx, id);
        if (user.disabled && !before.disabled) {
          await withdrawFrom(runtime, tx, { user_id: id }, actor);
          await shutOut(tx, id);
        }
        return present(user);
      });
    },

    remove: (actor, id) =>
      transaction(db, async (tx) => {
        await keepAnAdmin(tx, found(await users.lock(tx, id), 'user'));
        await withdrawFrom(runtime, tx, { user_id: id }, actor);
        await users.remove(tx, id);
        await audit(tx, { type: 'user.deleted', actor, user_id: id });
      }),
  };
}
