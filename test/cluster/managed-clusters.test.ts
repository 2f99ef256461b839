import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { DEFAULT_GRACE_SECONDS } from '../../src/platform/config/variables.js';
import { startSlowRegistry } from './slow-registry.js';
import { core, plain, podName, reasons, shell, useStack } from './stack.js';

// The grace periods and the start time-out are the defaults.
const stack = useStack();

const PAST_THE_GRACE_MS = (DEFAULT_GRACE_SECONDS.other + 5) * 1000;
const waitingFor = (words) => ({ status: 'provisioning', message: expect.stringMatching(words) });

describe.concurrent('on a managed cluster', () => {
  test('a task waits for a place to appear, and its start time-out allows for that', async () => {
    // The pod fits only beside a pod that does not exist yet, as it would fit only on a node that is being added.
    const beside = { labelSelector: { matchLabels: { arrives: 'late' } }, topologyKey: 'kubernetes.io/hostname' };
    const affinity = { podAffinity: { requiredDuringSchedulingIgnoredDuringExecution: [beside] } };
    await stack.longhaul.put('agents', 'waiting', { type: 'shell', pod: { affinity } });
    await stack.longhaul.put('agents', 'late', { type: 'shell', pod: { labels: { arrives: 'late' } } });
    const id = await stack.longhaul.submit('true', { agent: 'waiting' });
    await stack.until(id, waitingFor(/Unschedulable/));
    const { body } = await stack.longhaul.http('GET', `/api/v1/tasks/${id}/request`);
    expect(JSON.stringify(body)).toContain('"start_timeout_seconds":900');

    await sleep(PAST_THE_GRACE_MS);
    const late = await stack.longhaul.submit('sleep 600', { agent: 'late' });
    expect(reasons(await stack.ended(id))).toEqual(['agent_done']);
    await stack.longhaul.client.cancel(late);
  });

  test('a long pull succeeds, although the pod shows the error of an earlier try', async ({ onTestFinished }) => {
    const registry = await startSlowRegistry();
    onTestFinished(registry.stop);
    const id = await stack.longhaul.submit({ agent_image: registry.image, command: ['/busybox', 'echo', 'pulled'] });
    await stack.until(id, waitingFor(/503 Service Unavailable/));
    registry.recover();

    await sleep(PAST_THE_GRACE_MS);
    expect(await stack.longhaul.client.get(id)).toMatchObject(waitingFor(/ErrImagePull|ImagePullBackOff/));
    registry.finishPull();
    expect(reasons(await stack.ended(id))).toEqual(['agent_done']);
    expect(await stack.logs(id)).toBe('pulled\n');
  });

  test('a pod that its node refuses gets a new attempt, until none is left', async () => {
    const id = await stack.longhaul.submit('true', { resources: { cpu: '5000' }, retry: { maximum_attempts: 2 } });
    const [node] = (await core.listNode()).items;
    for (const attempt of [1, 2]) {
      await stack.until(id, { attempt, ...waitingFor(/Insufficient cpu/) });
      // This is what a scheduler does whose view of the node is out of date.
      const metadata = { namespace: stack.namespace.name, name: podName(id, attempt) };
      const binding = { apiVersion: 'v1', kind: 'Binding', metadata, target: { name: node.metadata.name } };
      await stack.namespace.kubectl(['create', '-f', '-'], JSON.stringify(binding));
    }
    const record = await stack.ended(id);
    expect(reasons(record)).toEqual(['unschedulable', 'unschedulable']);
    expect(record.error).toContain('OutOfcpu');
  });

  test('a task can ask for disk', async () => {
    const resources = { 'ephemeral-storage': '1Gi' };
    const id = await stack.longhaul.submit(plain('echo started; sleep 600'), { resources });
    await stack.untilLog(id, /started/);
    expect((await stack.pod(id)).spec.containers[0].resources).toEqual({ requests: resources, limits: resources });
    await stack.longhaul.client.cancel(id);
  });

  test('a task that passes its disk limit is out_of_disk, and is not run again', async () => {
    const fill = shell('echo filling; head -c 20000000 /dev/zero >big; sleep 600');
    const record = await stack.run(fill, { resources: { 'ephemeral-storage': '10Mi' } });
    expect(reasons(record)).toEqual(['out_of_disk']);
    expect(record).toMatchObject({ status: 'failed', error: expect.stringMatching(/ephemeral-storage.*10Mi/) });
    expect(await stack.logs(record.task_id)).toContain('filling');
  });

  test('the runner works as a user that the image does not know', async () => {
    await stack.longhaul.put('agents', 'any', { type: 'shell', pod: { run_as_user: 1000680000 } });
    const record = await stack.run('id -u >"$HOME/id" && note written && cat "$HOME/id"', { agent: 'any' });
    expect(record).toMatchObject({ status: 'completed', result_text: expect.stringContaining('1000680000') });
  });
});
