import { expect } from 'vitest';
import { createGate } from '../../support/agents.js';
import { eventually } from '../../support/eventually.js';
import { triggersOf } from '../../support/triggers.js';
import { call } from './registries.js';

export const scheduleOf = (longhaul, { trigger_id }) => longhaul.temporal.schedule.getHandle(`trigger-${trigger_id}`);

export const nextTimesOf = async (longhaul, schedule) =>
  (await scheduleOf(longhaul, schedule).describe()).info.nextActionTimes;

export async function storeTriggers(longhaul) {
  const triggers = triggersOf(longhaul);
  const gate = createGate(longhaul);
  // The first check fails, the second waits for the gate and fails, and the third succeeds.
  const counter = `${longhaul.dataDir}/checks`;
  const command = `echo >> ${counter}; n=$(wc -l < ${counter}); [ $n != 2 ] || { echo waiting; ${gate.wait}; }; [ $n -gt 2 ]`;
  const stored = {
    responded: await triggers.create({ seconds: 1, prompt: 'echo responded' }),
    cancelled: await triggers.create({ seconds: 86_400, prompt: 'echo never' }),
    timer: await triggers.create({ seconds: 86_400, prompt: 'echo timer' }),
    webhook: await triggers.create({ prompt: 'echo webhook' }),
    poll: await triggers.create({ command, poll_interval: 1, prompt: 'echo poll' }),
    // With both day fields set, 0.1 takes the days that match both: each Friday the 13th.
    schedule: await triggers.create({
      cron: '0 9 13 * FRI',
      time_zone: 'Europe/Paris',
      task: { agent: 'shell', instructions: 'echo "$DEPLOY_KEY" | rev', secrets: ['deploy-key'] },
    }),
  };
  await triggers.call('DELETE', `/${stored.cancelled.trigger_id}`);
  await triggers.until(stored.responded, { status: 'responded' });
  await eventually(async () => {
    const { check_task_id } = await triggers.get(stored.poll.trigger_id);
    expect(await longhaul.client.logs(check_task_id)).toContain('waiting');
  });
  return { ...stored, gate, nextTimes: await nextTimesOf(longhaul, stored.schedule) };
}

/** Stores one subscription with a successful delivery, and one with a delivery that failed permanently. */
export async function storeWebhooks(longhaul, { receiver }) {
  const subscribe = (name, platform) =>
    call(longhaul, 'POST', '/webhooks', { name, platform, url: `${receiver.url}/${name}`, agent_filter: 'announced' });
  const [taken, gone] = [await subscribe('taken', 'generic'), await subscribe('gone', 'slack')];
  await longhaul.run({ agent: 'announced' });
  const statusesOf = async ({ webhook_id }) =>
    (await call(longhaul, 'GET', `/webhooks/${webhook_id}/deliveries`)).deliveries.map(({ status }) => status);
  await eventually(async () =>
    expect([await statusesOf(taken), await statusesOf(gone)]).toEqual([['delivered'], ['failed']]),
  );
  return { taken, gone };
}
