import type { Services } from '../services.ts';
import type { CatalogCache } from './catalog/cache.ts';

/** What the floors above the registry run on: the services, and the catalog that the registry keeps. */
export interface Runtime extends Services {
  catalog: CatalogCache;
}
