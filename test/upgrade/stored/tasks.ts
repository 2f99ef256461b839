import { randomUUID } from 'node:crypto';
import pMap from 'p-map';
import { expect } from 'vitest';
import { createGate } from '../../support/agents.js';

/** Only a pod can end for these reasons. */
export const POD_REASONS = ['image_unavailable', 'unschedulable', 'oom_killed', 'evicted'];

/** A 0.1 worker that is too busy to finish a workflow task in time can leave the task stuck. */
const ENDINGS_AT_ONCE = 3;
const SLEEP = { command: ['sh', '-c', 'echo asleep; exec sleep 600'] };
const NEVER_STARTS = '--import=data:text/javascript,await(new(Promise)(go=>setTimeout(go,600000)))';

async function startDirectly(longhaul, request) {
  const task_id = randomUUID();
  const options = { taskQueue: 'longhaul', workflowId: randomUUID(), args: [{ task_id, ...request }] };
  const handle = await longhaul.temporal.workflow.start('runTask', options);
  const failure = await handle.result().catch((error) => error.cause);
  return failure.details[0].task_id;
}

async function interrupt(longhaul, end) {
  const id = await longhaul.submit(SLEEP);
  await longhaul.untilLog(id, /asleep/);
  await end(id);
  return id;
}

/** Returns the ended record for each reason. The agent `single` must be busy. */
export async function storeEndings(longhaul, { startModel }) {
  const submit = (request, fields = {}) => longhaul.submit(request, fields);
  const spender = await startModel([{ shell: 'true' }]);
  const submissions = {
    // Its first attempt is lost, so it has two logs.
    agent_done: () =>
      submit({
        command: [
          'sh',
          '-c',
          'echo "try $LONGHAUL_ATTEMPT_NUMBER"; [ $LONGHAUL_ATTEMPT_NUMBER = 2 ] || { kill $PPID; sleep 600; }',
        ],
        retry: { initial_interval: '10ms' },
      }),
    agent_failed: () =>
      submit(`printf 'caf\\303\\251 \\377\\r\\n'; echo broken >&2; exit 3`, {
        name: 'Ünïcode 数据库',
        metadata: { nested: { list: [1, null, 'two'] } },
        tags: ['released'],
      }),
    timeout: () => submit(SLEEP, { timeout_seconds: 1 }),
    user_cancelled: () => interrupt(longhaul, (id) => longhaul.client.cancel(id)),
    terminated: () => interrupt(longhaul, (id) => longhaul.workflow(id).terminate()),
    invalid_task: () => startDirectly(longhaul, { agent: 'nobody', instructions: 'true' }),
    queue_full: () => startDirectly(longhaul, { agent: 'single', instructions: 'true', queue: false }),
    dependency_unavailable: () => startDirectly(longhaul, { agent: 'meshed', instructions: 'true' }),
    brief_assembly_failed: () => submit({ agent: 'shell', brief_key: 'briefs/missing.json' }),
    start_timeout: () => submit('true', { env: { NODE_OPTIONS: NEVER_STARTS }, start_timeout_seconds: 1 }),
    launch_failed: () => submit({ command: ['no-such-program'] }),
    config_error: () => submit({ agent: 'gemini', instructions: 'There is no key for this.' }),
    agent_lost: () => submit({ command: ['sh', '-c', 'kill $PPID; sleep 600'], retry: { maximum_attempts: 1 } }),
    stalled: () => submit('sleep 600', { stall_timeout_seconds: 1 }),
    workspace_failed: () => submit('true', { workspace: { repo: `${longhaul.dataDir}/no-such-repository` } }),
    output_policy: () => submit('true', { output_policy: 'at_least_one' }),
    budget_exceeded: () =>
      submit({
        ...spender.fieldsFor('claude'),
        instructions: 'Spend.',
        auto_accept: true,
        max_tokens: 100,
      }),
  };
  const records = {};
  await pMap(
    Object.entries(submissions),
    async ([reason, start]) => {
      records[reason] = await longhaul.until(await start(), { reason: expect.any(String) }, 180_000);
    },
    { concurrency: ENDINGS_AT_ONCE },
  );
  return records;
}

/** Leaves one task running until the gate opens, and one queued behind it. */
export async function storeUnfinished(longhaul, { receiver, repository }, fileId) {
  const gate = createGate(longhaul);
  const running = await longhaul.submit(
    `${gate.note('running')}; echo before | tee before.txt; ${gate.wait}
     echo after | tee after.txt; finish --complete-task --message done after.txt >/dev/null`,
    {
      agent: 'single',
      workspace: { repo: repository },
      callback_url: `${receiver.url}/controller`,
      callback_token: 'sealed-callback-token',
      webhook_url: `${receiver.url}/task-hook`,
    },
  );
  await longhaul.untilLog(running, /before/);
  const queued = await longhaul.submit(`${gate.note('queued')}; echo "$DEPLOY_KEY" | rev; cat task_files/input.txt`, {
    agent: 'single',
    secrets: ['deploy-key'],
    input_file_ids: [fileId],
  });
  await longhaul.until(queued, { status: 'queued', brief_key: expect.any(String) });
  return { gate, running, queued };
}
