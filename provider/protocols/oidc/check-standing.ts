import { errors, type KoaContextWithOIDC, type Provider } from 'oidc-provider';

import { grantReadIn } from '../../../adapters/oidc/grant-model.ts';
import type { GroundedGrant } from '../../../adapters/postgres/grants.ts';
import { approvalOfGrant, type Approval } from '../../approvals/standing/approval.ts';
import type { Cause } from '../../approvals/standing/cause.ts';
import { standingOf } from '../../approvals/standing/rule.ts';
import { reviewGrant } from '../../approvals/withdrawal/review.ts';
import { because } from '../../events/reasons.ts';
import { recordRefusal } from '../../events/refusals.ts';
import { resourceWithAudience, type Catalog } from '../../registry/catalog/catalog.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { routeNameOf } from './library-internals.ts';

/** A grant is unused at its redemption, and for as long as its token is a single-use one. */
function approvalIn(catalog: Catalog, { oidc }: KoaContextWithOIDC, grant: GroundedGrant): Approval {
  const { AccessToken: token, BackchannelAuthenticationRequest, AuthorizationCode } = oidc.entities;
  const isRefresh = oidc.params?.grant_type === 'refresh_token';
  if (!isRefresh && (BackchannelAuthenticationRequest ?? AuthorizationCode ?? token?.extra?.single_use))
    return approvalOfGrant(grant, 'unused');
  if (!token) return approvalOfGrant(grant, 'issued');

  const audience = token.resourceServer?.audience ?? token.aud;
  const identifier =
    token.resourceServer?.identifier() ?? resourceWithAudience(catalog, String(audience))?.identifier;
  return approvalOfGrant(
    grant,
    'issued',
    identifier === undefined ? {} : { [identifier]: token.scope ?? '' },
  );
}

async function causeOfFall(
  runtime: Runtime,
  catalog: Catalog,
  ctx: KoaContextWithOIDC,
): Promise<Cause | undefined> {
  const { Grant, ClientCredentials } = ctx.oidc.entities;
  if (ClientCredentials) return undefined;
  const grant = grantReadIn(ctx);
  if (!grant || grant.id !== Grant?.jti) throw new Error('the library has answered from no grant');

  const approval = approvalIn(catalog, ctx, grant);
  const { fallen } = await standingOf(runtime, runtime.db, approval);
  if (fallen && approval.stage === 'unused') await reviewGrant(runtime, grant);
  return fallen;
}

/**
 * Asks the rule at redemption, refresh, userinfo and introspection, once the library has built its answer and before
 * anything is committed or sent. The grounds came with the grant that the library read.
 */
export function useStandingCheck(provider: Provider, runtime: Runtime, catalog: Catalog): void {
  provider.use(async (koaCtx, next) => {
    const ctx = koaCtx as KoaContextWithOIDC;
    await next();
    const route = ctx.status === 200 && routeNameOf(ctx);
    const isActive = route === 'introspection' && (ctx.body as { active: boolean }).active;
    if (route !== 'token' && route !== 'userinfo' && !isActive) return;

    const fallen = await causeOfFall(runtime, catalog, ctx);
    if (!fallen) return;
    const { user_id, grounds, id: grant_id } = grantReadIn(ctx) ?? {};
    const about = { user_id, request_id: grounds?.request_id, detail: { ...fallen, grant_id } };
    if (isActive) {
      ctx.body = { active: false };
      const actor = `client:${String(ctx.oidc.client?.clientId)}`;
      await recordRefusal(runtime, 'introspection', { ...about, code: 'approval_fallen', actor });
    } else if (route === 'userinfo') {
      ctx.set(
        'WWW-Authenticate',
        `${ctx.oidc.entities.AccessToken?.jkt ? 'DPoP' : 'Bearer'} realm="${provider.issuer}", error="invalid_token"`,
      );
      throw because('approval_fallen', new errors.InvalidToken(fallen.reason), about);
    } else {
      throw because('approval_fallen', new errors.InvalidGrant(fallen.reason), about);
    }
  });
}
