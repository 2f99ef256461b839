// Saves real histories of triggers and webhooks, for `npm test` to replay: npx tsx <this file> FOLDER, after a build.
import { mkdirSync } from 'node:fs';
import { startEmbedded } from '../support/embedded.js';
import { eventually } from '../support/eventually.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { saveHistory } from '../support/saved-history.js';
import { triggersOf } from '../support/triggers.js';

const folder = process.argv[2];
if (!folder) throw new Error('Name a folder under test/histories.');
mkdirSync(folder, { recursive: true });

const longhaul = await startEmbedded({ LONGHAUL_WEBHOOK_DELAY_PERCENT: '1' });
const triggers = triggersOf(longhaul);

async function save(name, workflowId, runId = undefined) {
  const handle = longhaul.temporal.workflow.getHandle(workflowId, runId, { followRuns: false });
  await eventually(() => handle.describe());
  await saveHistory(handle, `${folder}/${name}.json`);
}

async function recordTrigger(name, fields, disturb = async (_trigger, _runId) => undefined) {
  const trigger = await triggers.create({ prompt: 'true', ...fields });
  const { runId } = await eventually(() => triggers.workflow(trigger).describe());
  await disturb(trigger, runId);
  await save(`trigger-${name}`, `trigger-${trigger.trigger_id}`, runId);
}

async function recordSchedule() {
  const { trigger_id } = await eventually(() => triggers.create({ prompt: 'true', cron: '@every 3s' }));
  const schedule = longhaul.temporal.schedule.getHandle(`trigger-${trigger_id}`);
  const workflowId = await eventually(
    async () => (await schedule.describe()).info.recentActions[0].action.workflow.workflowId,
  );
  await save('trigger-schedule', workflowId);
  await triggers.call('DELETE', `/${trigger_id}`);
}

async function recordDelivery(name, answer) {
  const receiver = await startLoopbackServer(answer);
  await longhaul.run('true', { webhook_url: receiver.url });
  await save(`webhook-${name}`, `webhook-${await eventually(() => receiver.requests[0].headers['webhook-id'])}`);
  await receiver.stop();
}

const untilNewRun = (trigger, runId) =>
  eventually(
    async () => {
      await triggers.workflow(trigger).signal('triggerChanged');
      if ((await triggers.workflow(trigger).describe()).runId === runId)
        throw new Error('It has not continued as new.');
    },
    { timeout: 90_000 },
  );

const results = await Promise.allSettled([
  recordTrigger('timer', { seconds: 3 }),
  recordTrigger('webhook', {}, ({ fire_url }) => fetch(fire_url, { method: 'POST' })),
  recordTrigger('command', { command: 'true' }),
  recordTrigger('poll-given-up', { command: 'false', poll_interval: 1, timeout_seconds: 8 }),
  recordTrigger('cancelled', { seconds: 3600 }, ({ trigger_id }) => triggers.call('DELETE', `/${trigger_id}`)),
  recordTrigger('continued-as-new', { seconds: 3600 }, untilNewRun),
  recordSchedule(),
  recordDelivery('retried', (_request, count) => (count === 1 ? 500 : 200)),
  recordDelivery('failed', () => 500),
]);
for (const { reason } of results.filter(({ status }) => status === 'rejected')) {
  console.error(reason);
  process.exitCode = 1;
}
await longhaul.stop();
