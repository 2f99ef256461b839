import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { cacheDir } from '../../src/apps/dev/cache-dir.js';
import { packageFile } from '../../src/platform/config/package-files.js';

/** Every test of this suite runs against each of these. */
const RELEASED_COMMITS = {
  '0.1.0': 'bc521e4bc709d435442fa6bbb622891ce2df0764',
};

/** Where each layout keeps the modules that the tests read, the newest first. */
const MODULES = {
  migrate: ['platform/db/migrate', 'db/migrate'],
  names: ['contract/workflow/names', 'contract/names'],
  statuses: ['contract/api/statuses', 'contract/statuses'],
  triggerNames: ['contract/workflow/trigger-names', 'contract/triggers-names'],
  variables: ['platform/config/variables', 'config/variables'],
};

function buildAt(root) {
  // Node's own loader, so that a build's files are read as its users' programs read them.
  const load = createRequire(join(root, 'package.json'));
  return {
    root,
    load,
    module: (name) => load(MODULES[name].map((path) => join(root, `dist/src/${path}.js`)).find(existsSync)),
    get cli() {
      return join(root, load('./package.json').bin.longhaul);
    },
  };
}

export const CURRENT = buildAt(packageFile(''));

// Outside the project, so that a release cannot resolve a package from the current node_modules.
export const RELEASES = Object.entries(RELEASED_COMMITS).map(([version, commit]) =>
  Object.assign(buildAt(join(cacheDir(), `release-${commit}-${process.platform}-${process.arch}`)), {
    version,
    commit,
  }),
);

/** Builds a release from git's history, with its own lock file and build script, unless the cache has it. */
export function buildRelease({ version, commit, root }, repository = CURRENT.root) {
  if (existsSync(root)) return;
  if (spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: repository }).status !== 0) {
    throw new Error(
      `The upgrade tests build Longhaul ${version} from the commit ${commit}, which this checkout lacks. ` +
        'Run them in a git clone; in a shallow one, run `git fetch --unshallow` first.',
    );
  }
  mkdirSync(dirname(root), { recursive: true });
  const draft = mkdtempSync(`${root}-draft-`);
  try {
    const archive = join(draft, 'release.tar');
    execFileSync('git', ['archive', '--output', archive, commit], { cwd: repository });
    execFileSync('tar', ['-xf', archive], { cwd: draft });
    rmSync(archive);
    execFileSync(process.execPath, ['scripts/ensure-built.mjs'], { cwd: draft, stdio: 'inherit' });
    renameSync(draft, root);
  } catch (error) {
    rmSync(draft, { recursive: true, force: true });
    // A concurrent run may have finished the same build first.
    if (!existsSync(root)) throw error;
  }
}
