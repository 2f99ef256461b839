import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { startOnSharedTemporal } from '../support/shared-servers.js';
import { createRepository, git } from './git-server.js';
import { PATH_WITH_CLIS } from './install-clis.js';
import { startScriptedModel } from './scripted-model.js';

export const AGENTS = ['claude', 'gemini', 'codex', 'copilot'];

/** The embedded server for one test file, with the pinned CLIs on its PATH. */
export function useStack(settings = {}, { startLonghaul = startOnSharedTemporal } = {}) {
  const stack = { longhaul: undefined };
  beforeAll(async () => {
    stack.longhaul = await startLonghaul({ PATH: PATH_WITH_CLIS, LONGHAUL_STOP_GRACE_SECONDS: '5', ...settings });
  });
  afterAll(() => stack.longhaul?.stop());
  return Object.assign(stack, {
    /** Submits a task whose model plays these steps. */
    async start(context, agent, steps, fields = {}) {
      const model = await startScriptedModel(steps);
      context.onTestFinished(() => model.stop());
      const base = model.fieldsFor(agent);
      const request = { ...base, instructions: 'Do the scripted thing.', auto_accept: true, ...fields };
      return { model, id: await stack.longhaul.submit({ ...request, env: { ...base.env, ...fields.env } }) };
    },
    /** A repository that also holds these files. */
    repositoryWith(files) {
      const cwd = createRepository();
      for (const [path, text] of Object.entries(files)) {
        mkdirSync(dirname(join(cwd, path)), { recursive: true });
        writeFileSync(join(cwd, path), text);
      }
      git(cwd, ['add', '.']);
      git(cwd, ['commit', '-qm', 'Add files']);
      return cwd;
    },
    async eventsOf(id, wanted) {
      return (await stack.longhaul.client.events(id)).filter(({ type }) => type === wanted);
    },
    /** Waits for the task to end, and returns its record. An unexpected reason throws, with the log. */
    async ended(id, reason = 'agent_done') {
      const record = await stack.longhaul.client
        .wait(id, { signal: AbortSignal.timeout(90_000) })
        .catch(() => stack.longhaul.client.get(id));
      if (record.reason === reason) return record;
      throw new Error(`${record.status} (${record.reason}): ${record.error}\n${await stack.longhaul.client.logs(id)}`);
    },
  });
}
