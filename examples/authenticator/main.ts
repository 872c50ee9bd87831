import * as oidc from 'openid-client';

import { perform, type Client, type Stage } from '../stage.ts';
import { authenticatorBackEnd } from './back-end.ts';

const acr = 'urn:example:acr:our-app';

export async function setUp(
  stage: Stage,
): Promise<{ webhookUrl: string; webhookSecret: string; play: () => Promise<void> }> {
  const { url: webhookUrl, serve } = await stage.listen();
  const { key, webhook_secret: webhookSecret } = await stage.create<{ key: string; webhook_secret: string }>(
    'api-keys',
    { name: 'Our app', scopes: ['authenticator'], webhook_url: webhookUrl, acr_values: [acr] },
  );
  serve(
    authenticatorBackEnd({
      issuer: stage.issuer,
      key,
      webhookSecret,
      acr,
      askInApp: ({ client, binding_message, scope, context }) =>
        stage.approves(
          `[Our app, ${context.tenant ?? 'no tenant'}${client.self_registered ? ', self-registered client' : ''}] ${client.name} asks: ${binding_message ?? ''} (${scope})`,
        ),
    }),
  );

  await stage.create('users', { id: 'member', username: 'member' });
  const client = await stage.create<Client>('clients', { client_name: 'Front desk' });
  const countersign = await oidc.discovery(
    new URL(stage.issuer),
    client.client_id,
    undefined,
    oidc.ClientSecretBasic(client.client_secret),
  );

  async function play(): Promise<void> {
    const asked = await oidc.initiateBackchannelAuthentication(countersign, {
      scope: 'openid',
      login_hint: 'member',
      binding_message: 'Check in at desk 3',
      acr_values: `${acr} tenant:north`,
    });
    try {
      const claims = (await oidc.pollBackchannelAuthenticationGrant(countersign, asked)).claims();
      stage.say(
        `The client got an ID token for ${claims?.sub ?? ''}, with the acr ${claims?.acr as string}.`,
      );
    } catch (error) {
      if (!(error instanceof oidc.ResponseBodyError)) throw error;
      stage.say(`The client got ${error.error}.`);
    }
  }
  return { webhookUrl, webhookSecret, play };
}

if (import.meta.main) await perform(setUp);
