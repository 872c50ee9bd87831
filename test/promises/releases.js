import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

/** Holds one folder for each release, named after its commit. */
const RELEASES = join(import.meta.dirname, '..', 'fixtures', 'releases');

const releaseNamed = (name) => ({ name, pathOf: (...parts) => join(RELEASES, name, ...parts) });

export const recordedReleases = () =>
  readdirSync(RELEASES, { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => releaseNamed(name));

/** False in a shallow clone, and where there is no git. */
export const hasReleasedCommits = () =>
  recordedReleases().every(
    ({ name }) => spawnSync('git', ['cat-file', '-e', `${name}^{commit}`], { cwd: RELEASES }).status === 0,
  );

export function releaseIn(folder) {
  const git = (...words) => execFileSync('git', ['-C', folder, ...words], { encoding: 'utf8' }).trim();
  if (git('status', '--porcelain', '--untracked-files=no'))
    throw new Error(`${folder} has changes that are not committed, so it is no release.`);
  return releaseNamed(git('rev-parse', 'HEAD').slice(0, 7));
}
