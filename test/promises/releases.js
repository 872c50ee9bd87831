import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

/** Holds one folder for each release, named after its commit. */
const RELEASES = join(import.meta.dirname, '..', 'fixtures', 'releases');

const releaseNamed = (name) => ({ name, pathOf: (...parts) => join(RELEASES, name, ...parts) });

export const recordedReleases = () =>
  readdirSync(RELEASES, { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => releaseNamed(name));

export function releaseIn(folder) {
  const git = (...words) => execFileSync('git', ['-C', folder, ...words], { encoding: 'utf8' }).trim();
  if (git('status', '--porcelain', '--untracked-files=no'))
    throw new Error(`${folder} has changes that are not committed, so it is no release.`);
  return releaseNamed(git('rev-parse', 'HEAD').slice(0, 7));
}
