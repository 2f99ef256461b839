// Installs and builds what is missing or out of date. It uses nothing but Node, since nothing else may be there yet.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { hashOf, sourceStamp, STAMP_FILE } from './stamps.mjs';

const INSTALL_STAMP = 'node_modules/.longhaul-installed';

function run(doing, command, args) {
  console.error(`${doing}…`);
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function holds(file, content) {
  return existsSync(file) && readFileSync(file, 'utf8') === content;
}

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Longhaul needs Node 20.19 or later; this is ${process.version}.`);
  process.exit(1);
}

// An installed package has no sources, and is built already.
if (existsSync('src')) {
  const lock = hashOf(['package-lock.json']);
  // npm runs `prepare` at the end of its own install.
  const justInstalled = process.env.npm_lifecycle_event === 'prepare' && existsSync('node_modules/typescript');
  if (!justInstalled && !holds(INSTALL_STAMP, lock)) {
    run('Installing packages', 'npm', [
      'ci',
      // An install with --global or --prefix hands its settings down to this script.
      '--global=false',
      '--prefix=.',
      '--include=dev',
      '--ignore-scripts',
      '--no-audit',
      '--no-fund',
      '--loglevel=error',
    ]);
  }
  writeFileSync(INSTALL_STAMP, lock);
  if (!holds(STAMP_FILE, sourceStamp())) run('Building', process.execPath, ['scripts/build.mjs']);
}
