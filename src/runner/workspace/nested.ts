import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readQuietly } from '../../system/processes.js';
import type { Git } from './git.js';

const DEEPEST = 5;

function entries(list: string): string[] {
  return list.split('\0').filter(Boolean);
}

/**
 * git holds a repository inside another as a mere pointer, and its files would be lost.
 * Once the index has one file of such a folder, git takes it for a plain one. Submodules are left as they are.
 */
export async function flattenNested(git: Git, root: string, env: NodeJS.ProcessEnv): Promise<void> {
  const submodules = readQuietly(join(root, '.gitmodules')) ?? '';
  for (const entry of entries(await git(['ls-files', '--stage', '-z'], { env }))) {
    const path = entry.slice(entry.indexOf('\t') + 1);
    if (entry.startsWith('160000 ') && !submodules.includes(path) && existsSync(join(root, path, '.git')))
      await git(['update-index', '--force-remove', '--', path], { env });
  }
  for (let depth = 0, found = true; found && depth < DEEPEST; depth++) {
    found = false;
    const untracked = entries(await git(['ls-files', '--others', '--exclude-standard', '-z'], { env }));
    for (const folder of untracked.filter((path) => path.endsWith('/'))) {
      const files = entries(
        await git(['-C', join(root, folder), 'ls-files', '--others', '--exclude-standard', '-z'], {
          env: { GIT_INDEX_FILE: `${env.GIT_INDEX_FILE}.none` },
        }),
      );
      const file = files.find((path) => !path.endsWith('/'));
      if (file) await git(['update-index', '--add', '--', folder + file], { env });
      found ||= file !== undefined;
    }
  }
}
