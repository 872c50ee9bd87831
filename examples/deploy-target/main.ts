import { rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import { agentClient, type ApproverKeys } from 'countersign';
import type { JSONWebKeySet } from 'jose';

import { enrolPasskey, type Decide } from '../stage-passkey.ts';
import { perform, type Stage } from '../stage.ts';
import { deployTarget, type TargetOptions } from './target.ts';

async function releaseManager(stage: Stage, id: string): Promise<[string, Decide]> {
  await stage.create('users', { id, username: id, groups: ['release-managers'] });
  const { url } = await stage.create<{ url: string }>(`users/${id}/enrollment-links`, {});
  return [id, await enrolPasskey(stage.issuer, url)];
}

export async function setUp(
  stage: Stage,
): Promise<{ options: TargetOptions; play: () => Promise<string | undefined> }> {
  const managers = [
    await releaseManager(stage, 'first-manager'),
    await releaseManager(stage, 'second-manager'),
  ];
  await stage.create('policies', {
    action: 'release.run',
    approver_group: 'release-managers',
    quorum: 2,
    require_passkey: true,
  });
  const { key } = await stage.create<{ key: string }>('api-keys', {
    name: 'Pipeline',
    scopes: ['approvals'],
  });

  // The pinning: in practice, two files that are copied to the target by hand.
  const options: TargetOptions = {
    name: 'production',
    keySet: (await (
      await fetch(new URL('.well-known/jwks-history.json', stage.issuer))
    ).json()) as JSONWebKeySet,
    approverKeys: await stage.read<ApproverKeys>('approver-keys?group=release-managers'),
    spentFolder: await mkdtemp(join(tmpdir(), 'countersign-spent-')),
    release: (service, version) => {
      stage.say(`(The release of ${service} ${version} would run here.)`);
      return Promise.resolve();
    },
  };
  process.on('exit', () => rmSync(options.spentFolder, { recursive: true, force: true }));
  const target = await stage.listen();
  target.serve(deployTarget(options));

  /** The pipeline. Gives the receipt, if there is one. */
  async function play(): Promise<string | undefined> {
    const countersign = agentClient({ url: stage.issuer, apiKey: key });
    const { request } = await countersign.ask({
      action: 'release.run',
      resource: { type: 'service', id: 'billing' },
      params: { version: '1.4.2', target: 'production' },
    });
    for (const [name, decide] of managers) {
      const approved = await stage.approves(`Pipeline asks ${name}: release billing 1.4.2 to production`);
      await decide(request.id, approved ? 'approve' : 'deny');
      if (approved) continue;
      stage.say('It was denied, so there is no receipt to deploy with.');
      return undefined;
    }

    const receipt = await countersign.receipt(request.id);
    for (const version of ['6.6.6', '1.4.2', '1.4.2']) {
      const body = JSON.stringify({ service: 'billing', version, receipt });
      stage.say(`Trying ${version}. ${await (await fetch(target.url, { method: 'POST', body })).text()}`);
    }
    return receipt;
  }
  return { options, play };
}

if (import.meta.main) await perform(setUp);
