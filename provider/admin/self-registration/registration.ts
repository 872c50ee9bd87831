import { randomUUID } from 'node:crypto';

import { newBearerValue, sameSecret, sha256 } from '../../../adapters/crypto/bearer-values.ts';
import { libraryMetadata } from '../../../adapters/oidc/client-model.ts';
import { epochSeconds } from '../../../adapters/oidc/model.ts';
import { clients, type ClientRow } from '../../../adapters/postgres/clients.ts';
import { transaction } from '../../../adapters/postgres/database.ts';
import * as stored from '../../../adapters/postgres/registrations.ts';
import { because, concerning } from '../../events/reasons.ts';
import { isObject, withoutNulls, type Json } from '../../input/json.ts';
import { urlAt } from '../../issuer.ts';
import type { CurrentLibrary } from '../../protocols/oidc/library.ts';
import { REGISTRATION_ROUTE } from '../../protocols/oidc/routes.ts';
import { invalidField, Refusal } from '../../refusal.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { changeClient, insertClient } from '../clients/collection.ts';
import { prepareClient } from '../clients/prepare.ts';
import { selfDescribed } from './allowance.ts';

/** RFC 7591 and 7592. The body is a function, so that nothing is read for a caller without a valid token. */
export interface SelfRegistration {
  register(token: string, body: () => Promise<unknown>): Promise<Json>;
  read(token: string, id: string): Promise<Json>;
  replace(token: string, id: string, body: () => Promise<unknown>): Promise<Json>;
  remove(token: string, id: string): Promise<void>;
}

export function selfRegistration(runtime: Runtime, currentLibrary: CurrentLibrary): SelfRegistration {
  const { db, rules, sealer } = runtime;

  function present(client: ClientRow, accessToken: string): Json {
    const { client_secret } = libraryMetadata(sealer, client);
    return {
      client_id: client.id,
      client_id_issued_at: epochSeconds(client.created_at),
      ...(client_secret && { client_secret, client_secret_expires_at: 0 }),
      ...(withoutNulls(client.metadata) as Json),
      registration_access_token: accessToken,
      registration_client_uri: urlAt(rules.issuer, `${REGISTRATION_ROUTE}/${client.id}`),
    };
  }

  // RFC 7592 2.1: a client that does not exist gets 401 too.
  async function managed(
    token: string,
    id: string,
  ): Promise<{ client: ClientRow; registration: stored.Registration }> {
    const registration = await stored.findRegistration(db, id);
    const client =
      registration &&
      sameSecret(sha256(token), registration.access_token_hash) &&
      (await clients.find(db, id));
    if (!client || client.disabled)
      throw because(
        'wrong_credentials',
        new Refusal(
          'unauthenticated',
          'this is not the registration access token of an enabled client with this id',
        ),
      );
    return { client, registration };
  }

  return {
    async register(token, body) {
      const unusable = new Refusal(
        'unauthenticated',
        'the initial access token is unknown, used up, expired or disabled',
      );
      const initial = await stored.findUsableToken(db, sha256(token));
      const id = initial?.id ?? (await stored.idOfToken(db, sha256(token)));
      if (id === undefined) throw unusable;
      const actor = `registration-token:${id}`;
      if (!initial) throw because('credential_ended', unusable, { actor });

      return concerning({ actor }, async () => {
        const { fields } = await prepareClient(
          runtime,
          await currentLibrary(),
          randomUUID(),
          selfDescribed(initial.allows, await body()),
        );

        const accessToken = newBearerValue('csm_');
        return transaction(db, async (tx) => {
          if (!(await stored.useToken(tx, initial.token_hash))) throw unusable;
          const client = await insertClient(runtime, tx, actor, {
            ...fields,
            self_registered: true,
          });
          await stored.insertRegistration(tx, {
            client_id: client.id,
            access_token_hash: sha256(accessToken),
            registration_token_id: initial.id,
          });
          return present(client, accessToken);
        });
      });
    },

    read: async (token, id) => present((await managed(token, id)).client, token),

    async replace(token, id, body) {
      const { client: current, registration } = await managed(token, id);
      return concerning({ actor: `client:${id}` }, async () => {
        const initial = await stored.registrationTokens.find(db, registration.registration_token_id ?? '');
        if (initial?.disabled !== false)
          throw new Refusal(
            'forbidden',
            'the initial access token has been withdrawn, so only an admin can change this client',
          );

        const given = await body();
        if (!isObject(given) || given.client_id !== id)
          throw invalidField('client_id', 'must be given, and cannot be changed');
        if (
          given.client_secret != null &&
          given.client_secret !== libraryMetadata(sealer, current).client_secret
        ) {
          throw invalidField('client_secret', 'cannot be chosen by the client');
        }
        const { client } = await changeClient(
          runtime,
          `client:${id}`,
          { id, fields: ['metadata'] },
          async (before) => {
            const pinned = (await stored.findRegistration(db, id))?.pinned_fields;
            const input = {
              ...selfDescribed(initial.allows, given, before.metadata, pinned),
              disabled: before.disabled,
            };
            return prepareClient(runtime, await currentLibrary(), id, input, before);
          },
        );
        return present(client, token);
      });
    },

    // It is only disabled, so that an admin can still see what it had registered.
    async remove(token, id) {
      await managed(token, id);
      await changeClient(runtime, `client:${id}`, { id, fields: ['disabled'] }, (before) =>
        Promise.resolve({ fields: { ...before, disabled: true }, secret: undefined }),
      );
    },
  };
}
