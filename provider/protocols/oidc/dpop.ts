import { decodeJwt } from 'jose';
import { errors, type KoaContextWithOIDC } from 'oidc-provider';

import { epochSeconds } from '../../../adapters/oidc/model.ts';
import { textOf } from '../../input/parameters.ts';
import { clientRulesOf } from '../../registry/clients/client-rules.ts';
import { fapiFaultIn } from '../../registry/clients/fapi.ts';

// What the library leaves undone about a DPoP proof (RFC 9449) that it has verified.

/** It takes a proof for five minutes on either side of now. */
const REMEMBER_SECONDS = 601;

/** The library records a proof only when it issues tokens, so one seen on a pending poll could be used again. */
export async function spendProofOfPendingPoll(ctx: KoaContextWithOIDC): Promise<void> {
  const proof = ctx.get('DPoP');
  if (!proof) return;
  const { provider, client } = ctx.oidc;
  const unique = await provider.ReplayDetection.unique(
    clientRulesOf(client).id,
    String(decodeJwt(proof).jti),
    epochSeconds() + REMEMBER_SECONDS,
  );
  if (!unique) throw new errors.InvalidDpopProof('the DPoP proof has already been used');
}

export function checkProofForToken(ctx: KoaContextWithOIDC): void {
  const { client, entities } = ctx.oidc;
  const proof = ctx.get('DPoP');
  const fault = proof && fapiFaultIn(clientRulesOf(client), 'DPoP proof', proof);
  if (fault) throw new errors.InvalidDpopProof(fault);

  const promised = textOf(entities.BackchannelAuthenticationRequest?.params, 'dpop_jkt');
  if (promised !== undefined && promised !== entities.AccessToken?.jkt) {
    throw new errors.InvalidDpopProof('the poll needs a DPoP proof by the key that dpop_jkt named');
  }
}
