// Changes that are in the index but not on disk.
import { expect, test } from 'vitest';
import { useRepositories } from './repositories.js';

const { run, resume, repository, fileOf } = useRepositories();

const stageOnly = (name) => `echo ${name} > ${name}.txt; git add ${name}.txt; rm ${name}.txt`;
const STAGED = /^What is staged but not on disk/;

test('each task of a session that pushes gets its own warning and branch for staged changes', async () => {
  const repo = repository();
  const workspace = { repo: repo.url, push_branch: 'out' };
  const first = await run(`${stageOnly('first')}; echo 1 > a.txt`, { workspace });
  const second = await resume(first, `${stageOnly('second')}; echo 2 > a.txt`);

  expect(second.warnings.filter((text) => STAGED.test(text))).toEqual([
    expect.stringMatching(/has it as refs\/heads\/longhaul\/staged-2\.$/),
  ]);
  const fetch = 'cat > ../side.bundle; git fetch -q ../side.bundle "refs/heads/longhaul/*:refs/heads/longhaul/*"';
  const show = 'git show longhaul/staged:first.txt longhaul/staged-2:second.txt';
  expect(repo.sh(`${fetch}; ${show}`, await fileOf(second, 'side-work.bundle'))).toBe('first\nsecond');
  expect((await resume(first, show)).result_text).toBe('first\nsecond\n');
});

test("without a worktree, the agent's staged changes get a warning and the user's do not", async () => {
  const repo = repository();
  repo.sh(stageOnly('mine'));
  const workspace = { repo: repo.path, worktree: false };

  expect((await run('echo work > new.txt', { workspace })).warnings).toEqual([]);
  expect((await run(stageOnly('yours'), { workspace })).warnings).toEqual([expect.stringMatching(STAGED)]);
  expect(repo.sh('git show :mine.txt :yours.txt')).toBe('mine\nyours');
});
