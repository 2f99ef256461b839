import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { gitIn } from '../../src/runner/workspace/git.js';
import { addWorktree, removeWorktree } from '../../src/runner/workspace/worktrees.js';
import { tempFolder } from '../support/longhaul-process.js';
import { removeFolder } from '../support/remove-folder.js';

async function newRepository() {
  const root = tempFolder();
  onTestFinished(() => removeFolder(root));
  const git = gitIn(root, { PATH: process.env.PATH, HOME: root }, new AbortController().signal);
  await git(['init', '-q', '-b', 'trunk']);
  await git(['-c', 'user.name=Test', '-c', 'user.email=test@example.com', 'commit', '-q', '--allow-empty', '-m', '1']);
  const worktree = { path: join(root, 'task/workspace'), branch: 'task', start: await git(['rev-parse', 'HEAD']) };
  const other = join(root, '.git/worktrees/workspace7');
  const halfMakeAnother = () => {
    mkdirSync(other, { recursive: true });
    writeFileSync(join(other, 'gitdir'), join(root, 'other/workspace/.git'));
    writeFileSync(join(other, 'commondir'), '');
  };
  return { git, worktree, other, halfMakeAnother };
}

test("a worktree is added and removed although each step meets another task's half-made one", async () => {
  const { git, worktree, other, halfMakeAnother } = await newRepository();
  const [tried, failed] = [new Set(), []];
  const disturbed = async (args) => {
    if (!tried.has(args.join())) halfMakeAnother();
    tried.add(args.join());
    try {
      return await git(args);
    } catch (error) {
      failed.push(args.slice(0, 2).join(' '));
      throw error;
    } finally {
      rmSync(other, { recursive: true, force: true });
    }
  };

  await addWorktree(disturbed, worktree);
  expect(await git(['-C', worktree.path, 'branch', '--show-current'])).toBe('task');
  await removeWorktree(disturbed, worktree);
  expect([existsSync(worktree.path), await git(['branch'])]).toEqual([false, '* trunk']);
  expect(failed).toEqual(expect.arrayContaining(['worktree add', 'worktree remove']));
});

test("a list of worktrees that stays broken fails with git's words", async () => {
  const { git, worktree, halfMakeAnother } = await newRepository();
  halfMakeAnother();
  await expect(addWorktree(git, worktree)).rejects.toThrow('workspace7/commondir');
});
