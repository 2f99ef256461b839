// The README's coding task, with a project for it and a model that needs two rounds.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { packageFile } from '../../src/platform/config/package-files.js';
import { cleanEnv } from '../support/longhaul-process.js';
import { git } from './git-server.js';

export const README_YAML = /^```yaml\n(.*?)^```$/ms.exec(readFileSync(packageFile('README.md'), 'utf8'))[1];
export const README_TASK = parse(README_YAML);

export const README_SCRIPT = [
  { shell: "echo 'module.exports = 41' > answer.js" },
  { text: 'Fixed.' },
  { shell: "echo 'module.exports = 42' > answer.js" },
  { text: 'Fixed, and now it passes.' },
];

/** Commits a project whose test fails. Its one dependency is a file in it, so that npm reaches no registry. */
export function addProject(path) {
  const script = `printf 'offline=true\\naudit=false\\nfund=false\\nupdate-notifier=false\\n' > .npmrc; echo node_modules > .gitignore
    mkdir package; echo '{"name":"expected","version":"1.0.0"}' > package/package.json; echo 'module.exports = 42' > package/index.js
    tar czf expected.tgz package; rm -r package
    echo '{"name":"shop","scripts":{"test":"node test.js"},"dependencies":{"expected":"file:expected.tgz"}}' > package.json
    echo 'module.exports = 0' > answer.js; echo "require('assert').equal(require('./answer'), require('expected'))" > test.js
    npm install --package-lock-only --cache .git/npm`;
  execFileSync('sh', ['-ec', script], { cwd: path, env: cleanEnv({ HOME: `${path}/.git` }), stdio: 'pipe' });
  git(path, ['add', '.']);
  git(path, ['commit', '-qm', 'Add a failing test']);
}

/** Expects a failed first round, a passed second round, and exactly one push. */
export async function expectTwoRounds(client, record, path) {
  const log = await client.logs(record.task_id);
  const { push_branch } = README_TASK.workspace;
  expect(record, log).toMatchObject({
    status: 'completed',
    result_text: 'Fixed, and now it passes.',
    warnings: [],
    workspace: { pushed_branch: push_branch, pushed_sha: git(path, ['rev-parse', push_branch]), files_changed: 1 },
  });
  expect(log).toMatch(/Set-up passed.*Saved the cache.*41 == 42.*round 1 of 3, failed.*round 2 of 3, passed.*Pushed/s);
  expect(git(path, ['reflog', 'show', push_branch]).split('\n')).toHaveLength(1);
  expect(git(path, ['show', `${push_branch}:answer.js`])).toBe('module.exports = 42');
}
