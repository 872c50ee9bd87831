import type { CalledUrl } from '../oidc/library-internals.ts';
import { ROUTES } from '../oidc/routes.ts';

type Route = keyof typeof ROUTES;

/** The key set less its other keys: see `rsa-keys.ts`. */
export const RSA_KEYS_PATH = '/.well-known/jwks-rsa.json';

/** Where other providers have their endpoints, for clients that do not use discovery. */
const DIALECTS: Record<string, Partial<Record<Route, string>>> = {
  auth0: { jwks: RSA_KEYS_PATH },
  duende: {
    backchannel_authentication: '/connect/ciba',
    token: '/connect/token',
    userinfo: '/connect/userinfo',
    introspection: '/connect/introspect',
    revocation: '/connect/revocation',
  },
  cym: { backchannel_authentication: ROUTES.backchannel_authentication, token: '/token' },
  criipto: {
    backchannel_authentication: '/ciba/bc-authorize',
    token: '/oauth2/token',
    userinfo: '/oauth2/userinfo',
  },
};

export type Call = CalledUrl & { route: Route };

const CALLS = new Map(
  [ROUTES, ...Object.values(DIALECTS)].flatMap((paths) =>
    Object.entries(paths).map(([route, path]): [string, Call] => [
      path,
      { route: route as Route, path, tokenPath: paths.token ?? ROUTES.token },
    ]),
  ),
);

export const OAUTH_PATHS = [...CALLS.keys()];

/** The library's router ignores case and a last slash, so no such spelling may reach it without passing here. */
export const callAt = (path: string): Call | undefined =>
  CALLS.get(path) ?? CALLS.get(path.toLowerCase().replace(/\/$/, ''));
