import type { KoaContextWithOIDC } from 'oidc-provider';

import { textOf } from '../../input/parameters.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { spendProofOfPendingPoll } from '../oidc/dpop.ts';
import { hasWaited } from './long-polls.ts';
import { pacePoll } from './pacing.ts';

/**
 * What to answer instead of "pending", if anything. The library says "pending" only to the request's authenticated
 * owner, so nobody else's polls are counted.
 */
export async function faultOfPendingPoll(
  runtime: Runtime,
  ctx: KoaContextWithOIDC,
): Promise<Error | undefined> {
  await spendProofOfPendingPoll(ctx);
  return hasWaited(ctx)
    ? undefined
    : pacePoll(runtime, clientRulesOf(ctx.oidc.client), textOf(ctx.oidc.params, 'auth_req_id') ?? '');
}
