import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createRepository, git } from '../agents/git-server.js';
import { tempFolder } from '../support/longhaul-process.js';
import { removeFolder } from '../support/remove-folder.js';
import { buildRelease } from './builds.js';

/** A made-up release whose build is this script, one commit before its repository's head. */
function createRelease(script) {
  const folder = tempFolder();
  onTestFinished(() => removeFolder(folder));
  const repository = createRepository(join(folder, 'repository'));
  mkdirSync(join(repository, 'scripts'));
  writeFileSync(join(repository, 'scripts/ensure-built.mjs'), `import fs from 'node:fs'; ${script}`);
  git(repository, ['add', '.']);
  git(repository, ['commit', '-qm', 'Release']);
  const commit = git(repository, ['rev-parse', 'HEAD']);
  git(repository, ['commit', '-qm', 'Later', '--allow-empty']);
  const cache = join(folder, 'cache');
  return { folder, repository, cache, release: { version: '9.9.9', commit, root: join(cache, 'release') } };
}

test('a shallow clone is told how to get the released commit', () => {
  const { folder, repository, release } = createRelease('');
  git(folder, ['clone', '-q', '--depth=1', `file://${repository}`, 'shallow']);
  expect(() => buildRelease(release, join(folder, 'shallow'))).toThrow('git fetch --unshallow');
});

test('a build that fails leaves nothing in the cache', () => {
  const { repository, cache, release } = createRelease('process.exit(1)');
  expect(() => buildRelease(release, repository)).toThrow('ensure-built.mjs');
  expect(readdirSync(cache)).toEqual([]);
});

test('a build that another run finishes first is used as that run left it', () => {
  const { repository, cache, release } = createRelease(`fs.mkdirSync('../release/other', { recursive: true })`);
  buildRelease(release, repository);
  expect(readdirSync(cache, { recursive: true })).toEqual(['release', 'release/other']);
});
