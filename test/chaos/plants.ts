import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageFile } from '../../src/platform/config/package-files.js';

/** Bugs to patch into a copy of the built product, each with the rule that must then fail. */
export const PLANTS = {
  'drop-cancels': {
    rule: 'lost',
    file: 'src/platform/temporal/calls.js',
    from: /\.cancel\(\)/g,
    to: '.describe()',
  },
  'launch-twice': {
    rule: 'with two live agents',
    file: 'activities/task/launch-agent.js',
    from: /launchAgent\(deps, request\)/g,
    to: '$&.then(() => launchAgent(deps, { ...request, attempt: request.attempt + 1 }))',
  },
  'hide-failures': {
    rule: 'wrong or changed endings',
    file: 'activities/task/index.js',
    from: /recordEnding\(deps, taskId, ending\)/g,
    to: "recordEnding(deps, taskId, { ...ending, reason: ending.reason.replace('agent_failed', 'agent_done') })",
  },
  'miscount-slots': {
    rule: 'above the cap',
    file: 'src/features/tasks/store/slots.js',
    from: /slot in \('granted', 'held'\)/g,
    to: "slot = 'granted'",
  },
  'keep-secrets': {
    rule: 'left behind',
    file: 'src/platform/runtimes/kubernetes/pod-calls.js',
    from: /deleteNamespacedSecret/g,
    to: 'readNamespacedSecret',
  },
};

/** Writes the product with that bug to a folder, and returns its command's path. */
export function plant(name, folder) {
  const { file, from, to } = PLANTS[name];
  for (const part of ['dist', 'package.json']) cpSync(packageFile(part), join(folder, part), { recursive: true });
  symlinkSync(packageFile('node_modules'), join(folder, 'node_modules'));
  const path = join(folder, 'dist', file);
  const sound = readFileSync(path, 'utf8');
  if (!sound.match(from)) throw new Error(`${file} no longer has ${from}; update the plant '${name}'.`);
  writeFileSync(path, sound.replace(from, to));
  return join(folder, 'dist/src/apps/cli/main.js');
}
