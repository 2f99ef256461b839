// The project's lint configuration, run on a small source tree that breaks each rule of docs/architecture.md.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { packageFile } from '../../src/platform/config/package-files.js';
import { tempFolder } from '../support/longhaul-process.js';
import { removeFolder } from '../support/remove-folder.js';

const reexport = (path) => `export * from '${path}.js';`;
const statement = (code) => `export const statement = ${code};`;

/** Each file, its text, and the rule that it breaks, if any. */
const FILES = [
  ['src/features/webhooks/down.ts', reexport('../tasks/store'), undefined],
  ['src/features/tasks/up.ts', reexport('../webhooks/down'), 'longhaul(layers)'],
  ['src/platform/up.ts', reexport('../features/tasks/store'), 'longhaul(layers)'],
  ['src/runner/sideways.ts', reexport('../platform/up'), 'longhaul(layers)'],
  ['src/features/tasks/store.ts', statement("db.updateTable('tasks')"), undefined],
  ['src/features/queue/store.ts', statement("db.updateTable('tasks')"), 'longhaul(table-owners)'],
  ['src/features/logs/store.ts', statement('sql`update tasks set slot = null`'), 'longhaul(table-owners)'],
  ['src/features/tasks/cancel.ts', statement("db.selectFrom('tasks')"), 'longhaul(table-owners)'],
  ['src/lib/linear.ts', statement('/^[^:]*:[^@]*@/'), undefined],
  ['src/lib/quadratic.ts', statement('/^[^@]*:[^@]*@/'), 'longhaul(linear-regexps)'],
  ['src/lib/unanchored.ts', statement('/ +$/'), 'longhaul(linear-regexps)'],
  ['src/lib/exponential.ts', statement('/^(a+)+$/'), 'longhaul(linear-regexps)'],
  ['src/lib/a.ts', "import type { B } from './b.js';\nexport type A = B[];", 'import(no-cycle)'],
  ['src/lib/b.ts', "import type { A } from './a.js';\nexport type B = A[];", 'import(no-cycle)'],
  [
    'src/features/files/bag.ts',
    "import type { AllDeps } from '../deps.js';\nexport type Bag = AllDeps;",
    'eslint(no-restricted-imports)',
  ],
];

const root = tempFolder();
let diagnostics;
beforeAll(() => {
  for (const path of ['.oxlintrc.json', 'scripts/lint'])
    cpSync(packageFile(path), join(root, path), { recursive: true });
  symlinkSync(packageFile('node_modules'), join(root, 'node_modules'));
  for (const [path, text] of FILES) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  const oxlint = packageFile('node_modules/.bin/oxlint');
  ({ diagnostics } = JSON.parse(
    spawnSync(oxlint, ['--format', 'json', 'src'], { cwd: root, encoding: 'utf8' }).stdout,
  ));
});
afterAll(() => removeFolder(root));

test.for(FILES)('%s', ([path, , rule]) => {
  const broken = diagnostics.filter(({ filename }) => filename === path).map(({ code }) => code);
  expect(broken).toEqual(rule ? [rule] : []);
});
