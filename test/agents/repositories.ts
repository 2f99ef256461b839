import { execFileSync } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { cleanEnv } from '../support/longhaul-process.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';
import { PATH_WITH_CLIS } from './install-clis.js';

const PERSON = Object.fromEntries(
  ['AUTHOR', 'COMMITTER'].flatMap((role) => [
    [`GIT_${role}_NAME`, 'Test'],
    [`GIT_${role}_EMAIL`, 'test@example.com'],
  ]),
);

/** One server for a test file, and repositories for its tasks. */
export function useRepositories(settings = {}) {
  const stack = { longhaul: undefined };
  beforeAll(async () => {
    const usual = { PATH: PATH_WITH_CLIS, LONGHAUL_MAX_CONCURRENT: '20', LONGHAUL_STOP_GRACE_SECONDS: '20' };
    stack.longhaul = await startOnSharedTemporal({ ...usual, ...settings });
  });
  afterAll(() => stack.longhaul?.stop());
  const bytesOf = async (path) => {
    const { url, apiKey } = stack.longhaul;
    const answer = await fetch(`${url}/api/v1/tasks/${path}`, { headers: { authorization: `Bearer ${apiKey}` } });
    if (!answer.ok) throw new Error(`${path}: ${answer.status} ${await answer.text()}`);
    return Buffer.from(await answer.arrayBuffer());
  };
  return Object.assign(stack, {
    patchOf: ({ task_id }) => bytesOf(`${task_id}/patch`),
    fileOf: ({ task_id }, name) => bytesOf(`${task_id}/files/${name}`),

    /**
     * A person's checkout, whose `trunk` has a.txt and what `prepare` adds, and the bare repository that it pushes to.
     * `sh` runs a script in the checkout, with a HOME of its own.
     */
    repository: (prepare = '') => {
      const top = mkdtempSync(join(stack.longhaul.dataDir, 'repository-'));
      const [path, bare] = [join(top, 'checkout'), join(top, 'bare.git')];
      const env = cleanEnv({ HOME: top, ...PERSON });
      const sh = (script, input = '', cwd = path) =>
        execFileSync('sh', ['-ec', script], { cwd, input, env, encoding: 'utf8', stdio: 'pipe' }).trim();
      sh(
        `git init -q --bare -b trunk bare.git; git init -q -b trunk checkout; cd checkout; git remote add origin file://${bare}
         echo one > a.txt; git add .; git commit -qm First
         ${prepare}
         git push -q --all -u origin; git push -q --tags origin`,
        '',
        top,
      );
      return { top, path, bare, url: `file://${bare}`, sh };
    },

    /** Runs a script with the `shell` agent, and returns the record. An unexpected reason throws, with the log. */
    run: async (instructions, fields = {}, reason = 'agent_done') => {
      const { longhaul } = stack;
      const record = await longhaul.run({ ...(!fields.session_id && { agent: 'shell' }), instructions, ...fields });
      if (record.reason === reason) return record;
      throw new Error(`${record.reason}: ${record.error}\n${await longhaul.client.logs(record.task_id)}`);
    },

    resume: ({ session_id }, instructions, fields = {}, reason = undefined) =>
      stack.run(instructions, { session_id, ...fields }, reason),
  });
}
