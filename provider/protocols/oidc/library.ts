import type { Context } from 'koa';
import type { Provider } from 'oidc-provider';

import type { Catalog } from '../../registry/catalog/catalog.ts';

/** An instance of oidc-provider, with the catalog that it was configured from. */
export interface Library {
  provider: Provider;
  catalog: Catalog;
  handle: ReturnType<Provider['callback']>;
}

/** Like the catalog, it may read the database, and so is not for use in a transaction. */
export type CurrentLibrary = (catalog?: 'current' | 'lastKnown') => Promise<Library>;

/** The pages that the library's own routes show. */
export interface LibraryPages {
  /** `sent` is the value that was refused. */
  error: (ctx: Context, description: string, sent?: string) => void;
  /** `form` is the library's own markup. */
  confirmSignOut: (ctx: Context, form: string) => void;
  signedOut: (ctx: Context, stillSignedIn: boolean) => void;
}
