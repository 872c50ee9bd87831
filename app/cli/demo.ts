import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

import * as oidc from 'openid-client';

import { startServer, type RunningServer } from '../index.ts';
import { ApiError, callApi } from './api-client.ts';
import { printJson } from './output.ts';
import { stopRequested } from './signals.ts';

interface Shown {
  id: string;
  client: { name: string };
  binding_message: string;
  scope: string;
}

async function register(
  server: RunningServer,
): Promise<{ config: oidc.Configuration; user: string; key: string }> {
  const admin = { url: server.issuer, token: server.adminToken ?? '' };
  const client = await callApi<{ client_id: string; client_secret: string }>(
    admin,
    'POST',
    '/admin/api/clients',
    {
      client_name: 'Demo till',
    },
  );
  const user = await callApi<{ id: string }>(admin, 'POST', '/admin/api/users', {
    username: 'demo',
    email: 'demo@example.com',
    claims: { name: 'Demo User' },
  });
  const { key } = await callApi<{ key: string }>(admin, 'POST', '/admin/api/api-keys', {
    name: 'This terminal',
    scopes: ['authenticator'],
  });

  const config = await oidc.discovery(
    new URL(server.issuer),
    client.client_id,
    { userinfo_signed_response_alg: 'RS256' },
    oidc.ClientSecretBasic(client.client_secret),
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- plain http, on loopback only
    { execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks] },
  );
  return { config, user: user.id, key };
}

async function approves(yes: boolean, signal: AbortSignal): Promise<boolean> {
  if (yes || !process.stdin.isTTY) {
    console.log(
      `   Approving through the authenticator API, because ${yes ? 'of --yes' : 'there is no terminal to ask'}.`,
    );
    return true;
  }
  process.stdout.write('   Approve? [y/N] ');
  for await (const line of createInterface({ input: process.stdin, signal })) {
    process.stdin.pause();
    return /^y(es)?$/i.test(line.trim());
  }
  return false;
}

async function showFlow(server: RunningServer, yes: boolean, signal: AbortSignal): Promise<void> {
  const { config, user, key } = await register(server);
  console.log(`2. Registered the client "Demo till" and the user demo@example.com at ${server.issuer}.`);

  const asked = await oidc.initiateBackchannelAuthentication(config, {
    scope: 'openid profile email',
    login_hint: 'demo@example.com',
    binding_message: 'Pay 42.00 EUR at till 1',
  });
  console.log(`3. The client asked at /bc-authorize. The request lasts ${asked.expires_in} s.`);

  const authenticator = { url: server.issuer, token: key };
  const { requests } = await callApi<{ requests: Shown[] }>(
    authenticator,
    'GET',
    `/authenticator/requests?user=${user}`,
  );
  const [request] = requests;
  if (!request) throw new ApiError('The request did not reach the authenticator API.');
  console.log(`4. The user sees:\n\n     ${request.client.name} asks: ${request.binding_message}`);
  console.log(`     Scope: ${request.scope}\n`);

  const decision = (await approves(yes, signal)) ? 'approve' : 'deny';
  signal.throwIfAborted();
  await callApi(authenticator, 'POST', `/authenticator/requests/${request.id}/decision`, { user, decision });

  try {
    const tokens = await oidc.pollBackchannelAuthenticationGrant(config, asked, undefined, { signal });
    console.log('5. The client polled and got tokens. ID token claims, signature verified:');
    printJson(tokens.claims());
    console.log('6. Userinfo claims, from a JWT, signature verified:');
    printJson(await oidc.fetchUserInfo(config, tokens.access_token, user));
  } catch (error) {
    if (!(error instanceof oidc.ResponseBodyError && error.error === 'access_denied')) throw error;
    console.log('5. The client polled and got access_denied, and no tokens.');
  }
}

export async function demo(yes: boolean): Promise<void> {
  const stopping = new AbortController();
  void stopRequested().then(() => stopping.abort());

  console.log('1. Starting a throwaway server. Making its database takes a few seconds.');
  const folder = await mkdtemp(join(tmpdir(), 'countersign-demo-'));
  let server: RunningServer | undefined;
  try {
    server = await startServer({
      PORT: 0,
      COUNTERSIGN_DATA_DIR: folder,
      COUNTERSIGN_POLL_INTERVAL: 1,
      COUNTERSIGN_LOG_LEVEL: 'error',
    });
    await showFlow(server, yes, stopping.signal);
  } catch (error) {
    if (!stopping.signal.aborted) throw error;
    process.exitCode = 130;
  } finally {
    await server?.close();
    await rm(folder, { recursive: true, force: true });
  }
}
