import { copyFileSync, cpSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { createRepository, git } from '../agents/git-server.js';
import { PATH_WITH_CLIS } from '../agents/install-clis.js';
import { startScriptedModel } from '../agents/scripted-model.js';
import { createGate } from '../support/agents.js';
import { tempFolder } from '../support/longhaul-process.js';
import { startProduction } from '../support/production.js';
import { removeFolder } from '../support/remove-folder.js';
import { sharedServers } from '../support/shared-servers.js';
import { CURRENT, RELEASES } from './builds.js';
import { completed } from './stored/sessions.js';

const RUNNER = 'dist/runner.mjs';

const servers = sharedServers();
let repository;
beforeAll(async () => {
  repository = createRepository();
});
afterAll(() => repository && removeFolder(repository));

/** A copy of a build's API and worker, whose runner can be exchanged as it is in a user's image. */
function useServer(build) {
  const root = tempFolder();
  const stack = {
    longhaul: undefined,
    useRunnerOf: (other) => copyFileSync(join(other.root, RUNNER), join(root, RUNNER)),
  };
  beforeAll(async () => {
    for (const name of ['dist', 'package.json']) cpSync(join(build.root, name), join(root, name), { recursive: true });
    symlinkSync(join(build.root, 'node_modules'), join(root, 'node_modules'));
    stack.longhaul = await startProduction(servers, {
      program: join(root, relative(build.root, build.cli)),
      env: { PATH: PATH_WITH_CLIS },
    });
  });
  afterAll(async () => {
    await stack.longhaul?.stop();
    await removeFolder(root);
  });
  return stack;
}

/** Uses each call of the runner's protocol that a script can cause: log, events, output, patch and checkpoint. */
async function expectWorkKept(longhaul) {
  const script = 'echo kept | tee new.txt; finish --complete-task --message done new.txt >/dev/null';
  const { task_id, session_id, result_text } = await completed(longhaul, script, { workspace: { repo: repository } });
  expect(result_text).toBe('kept\n');
  expect(await longhaul.client.logs(task_id)).toContain('kept\n');
  expect(await longhaul.client.events(task_id)).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ type: 'text_delta' }),
      expect.objectContaining({ type: 'result' }),
    ]),
  );
  expect(await longhaul.client.files(task_id)).toMatchObject([{ name: 'new.txt' }]);
  expect((await longhaul.http('GET', `/api/v1/tasks/${task_id}/patch`)).text).toContain('+kept');
  expect((await completed(longhaul, { session_id, instructions: 'cat new.txt' })).result_text).toBe('kept\n');
}

async function expectConversationKept(longhaul) {
  const model = await startScriptedModel([{ shell: 'true' }, { text: 'All done.' }]);
  onTestFinished(() => model.stop());
  const record = await completed(longhaul, { ...model.fieldsFor('claude'), instructions: 'Work.', auto_accept: true });
  expect(record).toMatchObject({ result_text: 'All done.', tokens_used: 240 });
  const types = (await longhaul.client.events(record.task_id)).map(({ type }) => type);
  expect(types).toEqual(expect.arrayContaining(['tool_call', 'tool_result', 'message', 'usage', 'result']));
}

describe('the current server', () => {
  const stack = useServer(CURRENT);

  test.for(RELEASES)('runs and resumes a task with the runner of $version', async (release) => {
    stack.useRunnerOf(release);
    await expectWorkKept(stack.longhaul);
  });

  test.for(RELEASES)('runs Claude Code with the runner of $version', async (release) => {
    stack.useRunnerOf(release);
    await expectConversationKept(stack.longhaul);
  });

  describe('with the runner of 0.1.0', () => {
    const release = RELEASES.find(({ version }) => version === '0.1.0');

    async function expectRefusal(fields, named) {
      const gate = createGate(stack.longhaul);
      stack.useRunnerOf(release);
      const record = await stack.longhaul.run(gate.note('ran'), fields);
      expect(record).toMatchObject({ status: 'failed', reason: 'config_error', attempt: 1 });
      expect(record.error).toContain(`The runner is too old for ${named}`);
      expect(record.error).toContain('Upgrade the worker that launched it');
      expect(gate.notes()).toEqual([]);
    }

    test.for([
      ['verify', { verify: { command: 'true' } }],
      ['setup', { setup: 'true' }],
    ])('refuses %s, and says how to upgrade', ([name, fields]) => expectRefusal(fields, `'${name}'`));

    test('leaves its time undivided', async () => {
      stack.useRunnerOf(release);
      const { task_id } = await completed(stack.longhaul, 'true', { workspace: { repo: repository } });
      expect(Object.keys((await stack.longhaul.client.timings(task_id)).totals)).toEqual(['queue', 'start', 'run']);
    });

    test('refuses cache, and says how to upgrade', async () => {
      const cache = { paths: ['~/.npm'], key_files: ['README.md'] };
      await expectRefusal({ setup: 'true', cache, workspace: { repo: repository } }, "'setup' and 'cache'");
    });

    test('refuses a skill with files, and says how to upgrade', async () => {
      await stack.longhaul.put('skills', 'filled', { instructions: 'Read a.txt.', files: { 'a.txt': 'a' } });
      await expectRefusal({ skills: ['filled'] }, 'a skill with files');
    });

    test('refuses push_on, and pushes nothing', async () => {
      const workspace = { repo: repository, push_branch: 'checked', push_on: 'completed' };
      await expectRefusal({ workspace }, "'workspace.push_on'");
      expect(git(repository, ['branch', '--list', 'checked'])).toBe('');
    });

    test('refuses a session that the current runner saved, and leaves it whole', async () => {
      stack.useRunnerOf(CURRENT);
      const { session_id } = await completed(stack.longhaul, 'echo saved > notes.txt');
      await expectRefusal({ session_id }, 'a session that a newer runner has saved');
      stack.useRunnerOf(CURRENT);
      expect((await completed(stack.longhaul, 'cat notes.txt', { session_id })).result_text).toBe('saved\n');
    });
  });
});

describe.for(RELEASES)('the server of $version', (release) => {
  const stack = useServer(release);

  test('runs and resumes a task with the current runner', async () => {
    stack.useRunnerOf(CURRENT);
    await expectWorkKept(stack.longhaul);
  });

  test('runs Claude Code with the current runner', async () => {
    stack.useRunnerOf(CURRENT);
    await expectConversationKept(stack.longhaul);
  });

  // This server does not know the checkpoint's format, so it cannot refuse the older runner.
  test("loses nothing when its own runner is given the current runner's session", async () => {
    stack.useRunnerOf(CURRENT);
    const script = 'echo home > ~/notes.txt; echo repository > new.txt';
    const { session_id } = await completed(stack.longhaul, script, { workspace: { repo: repository } });
    const resume = { session_id, instructions: 'cat ~/notes.txt new.txt' };
    stack.useRunnerOf(release);
    const { reason, result_text } = await stack.longhaul.run(resume);
    expect(reason === 'agent_done' ? result_text : reason).toBeOneOf(['home\nrepository\n', 'workspace_failed']);
    stack.useRunnerOf(CURRENT);
    expect((await completed(stack.longhaul, resume)).result_text).toBe('home\nrepository\n');
  });
});
