import { open } from 'node:fs/promises';
import { join } from 'node:path';

import { InvalidReceipt, verifyReceipt, type ApproverKeys } from 'countersign';
import type { JSONWebKeySet } from 'jose';

export interface TargetOptions {
  /** It is among the approved parameters, so that a receipt for one target is no use at another. */
  name: string;
  keySet: JSONWebKeySet;
  /** Pinned once the people had confirmed their fingerprints. Never fetched again by the target itself. */
  approverKeys: ApproverKeys;
  /** A folder that outlives restarts, and that every instance of this target shares. */
  spentFolder: string;
  release: (service: string, version: string) => Promise<void>;
}

/** True for one caller, ever. The mark is on disk before the release starts, so a crash cannot run it twice. */
async function spend(folder: string, transactionHash: string): Promise<boolean> {
  try {
    await (await open(join(folder, transactionHash), 'wx')).close();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
  const listing = await open(folder);
  await listing.sync().finally(() => listing.close());
  return true;
}

/** It knows no address of Countersign's, and holds no secret. */
export function deployTarget(options: TargetOptions): (request: Request) => Promise<Response> {
  const { name, keySet, approverKeys, spentFolder, release } = options;
  const refused = (why: string, status = 403): Response => new Response(`Not deployed: ${why}.`, { status });

  return async (request) => {
    const { service, version, receipt } = Object(await request.json().catch(() => undefined)) as Record<
      string,
      unknown
    >;
    if (
      typeof service !== 'string' ||
      service === '' ||
      typeof version !== 'string' ||
      typeof receipt !== 'string'
    )
      return refused('send JSON with a service, a version and a receipt', 400);

    // All of it comes from what is about to be done, and from this target's own rules. None comes from the receipt.
    const expect = {
      action: 'release.run',
      resource: { type: 'service', id: service },
      params: { version, target: name },
      group: 'release-managers',
      quorum: 2,
      maxAge: 3600,
    };
    try {
      const { transaction_hash } = await verifyReceipt(receipt, keySet, { approverKeys, expect });
      if (!(await spend(spentFolder, transaction_hash))) return refused('this approval has been used');
    } catch (error) {
      if (!(error instanceof InvalidReceipt)) throw error;
      return refused(error.message);
    }
    await release(service, version);
    return new Response(`Deployed ${service} ${version}.`);
  };
}
