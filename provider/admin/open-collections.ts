import type { CurrentLibrary } from '../protocols/oidc/library.ts';
import type { Runtime } from '../registry/runtime.ts';
import { apiKeyCollection } from './api-keys/collection.ts';
import {
  definitionCollection,
  DETAIL_TYPES,
  HINT_ISSUERS,
  POLICIES,
  RESOURCES,
  SCOPES,
} from './catalog/collection.ts';
import { clientCollection } from './clients/collection.ts';
import type { Collection } from './collection.ts';
import { registrationTokenCollection } from './self-registration/token-collection.ts';
import { userCollection } from './users/collection.ts';

/** All that an admin edits, by its name in the API. */
export function adminCollections(
  runtime: Runtime,
  currentLibrary: CurrentLibrary,
): Record<string, Collection> {
  return {
    clients: clientCollection(runtime, currentLibrary),
    users: userCollection(runtime),
    'api-keys': apiKeyCollection(runtime),
    resources: definitionCollection(runtime, RESOURCES),
    scopes: definitionCollection(runtime, SCOPES),
    'detail-types': definitionCollection(runtime, DETAIL_TYPES),
    policies: definitionCollection(runtime, POLICIES),
    'hint-issuers': definitionCollection(runtime, HINT_ISSUERS),
    'registration-tokens': registrationTokenCollection(runtime),
  };
}
