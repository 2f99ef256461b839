import { describe, expect, test } from 'vitest';
import { startLoopbackServer } from '../support/loopback-server.js';
import { startGate } from './gate.js';
import { cluster } from './namespace.js';
import { core, waitFor, plain, reasons, shell, useStack } from './stack.js';
import { beforeRunner } from './runner-wrapper.js';

// Reconciliation is effectively off, so only the watch can report a pod. The grace period is long because a kubelet
// looks for a missing Secret only every 10 to 15 s.
const stack = useStack({
  namespaces: 4,
  settings: {
    LONGHAUL_SWEEP_SECONDS: '3600',
    LONGHAUL_TROUBLE_GRACE_SECONDS: '45',
    LONGHAUL_UNSCHEDULABLE_GRACE_SECONDS: '15',
  },
});

// Far beyond a test's own time-out, so an ending cannot come from these.
const NO_DEADLINE = { start_timeout_seconds: 3600, timeout_seconds: 3600 };
const saying = (words) => expect.stringMatching(words);
const target = ({ name }) => ({ runtime_target: { type: 'k8s', namespace: name } });

async function expectStartFailure(request, reason, words) {
  const id = await stack.longhaul.submit(request, NO_DEADLINE);
  await stack.until(id, { status: 'provisioning', message: saying(words) });
  const record = await stack.ended(id);
  expect(record).toMatchObject({ status: 'failed', reason, error: saying(words), message: null, started_at: null });
  expect(reasons(record)).toEqual([reason]);
}

async function setQuota(namespace, hard) {
  await namespace.apply({ apiVersion: 'v1', kind: 'ResourceQuota', metadata: { name: 'room' }, spec: { hard } });
  await waitFor(async () => {
    const { status } = await core.readNamespacedResourceQuota({ namespace: namespace.name, name: 'room' });
    expect(status.hard).toEqual(hard);
  });
}

describe.concurrent('a pod that cannot start', () => {
  test('because its image cannot be pulled is image_unavailable', async ({ onTestFinished }) => {
    const registry = await startLoopbackServer(() => 404);
    onTestFinished(registry.stop);
    const request = { agent_image: `127.0.0.1:${registry.port}/absent:1` };
    await expectStartFailure(request, 'image_unavailable', /(ErrImagePull|ImagePullBackOff).*absent:1/);
  });

  test('because a Secret is missing is config_error', async () => {
    await stack.longhaul.put('secrets', 'absent', { secret_key_ref: { name: 'absent', key: 'key' } });
    await expectStartFailure({ ...shell('true'), secrets: ['absent'] }, 'config_error', /secret "absent" not found/);
  });

  test('does not fail if the cause clears within the grace period', async () => {
    await stack.longhaul.put('secrets', 'late', { secret_key_ref: { name: 'late', key: 'key' } });
    const id = await stack.longhaul.submit('test "$LATE" = "here now"', { secrets: ['late'] });
    await stack.until(id, { message: saying(/secret "late" not found/) });
    const body = { metadata: { name: 'late' }, stringData: { key: 'here now' } };
    await core.createNamespacedSecret({ namespace: stack.namespace.name, body });
    expect(await stack.ended(id)).toMatchObject({ status: 'completed', attempt: 1 });
  });

  test('because no node fits is unschedulable', async () => {
    await expectStartFailure({ ...shell('true'), resources: { cpu: '5000' } }, 'unschedulable', /Insufficient cpu/);
  });

  test('by its start time-out is start_timeout', async () => {
    // The wrapper hangs before the runner starts, so the container runs but never checks in.
    const pod = await beforeRunner(stack.namespace, 'hanging', 'exec sleep 600');
    await stack.longhaul.put('agents', 'hanging', { type: 'shell', pod });
    const record = await stack.run({ agent: 'hanging', instructions: 'true' }, { start_timeout_seconds: 5 });
    expect(record).toMatchObject({ reason: 'start_timeout', error: saying(/did not check in within 5 s/), attempt: 1 });
  });

  test('because its command does not exist is launch_failed', async () => {
    const record = await stack.run({ agent_image: cluster.image, command: ['no-such-program'] }, NO_DEADLINE);
    expect(record).toMatchObject({ reason: 'launch_failed', error: saying(/no-such-program/), started_at: null });
    expect(reasons(record)).toEqual(['launch_failed']);
  });

  test.for([
    ['direct', {}],
    ['through-a-shell', { NODE_ENV: 'test' }],
  ])('because the runner is not on its PATH says what the image needs: %s', async ([agent, env]) => {
    const pod = {
      volumes: [{ name: 'nothing', emptyDir: {} }],
      volume_mounts: [{ name: 'nothing', mountPath: '/usr/local/bin' }],
    };
    await stack.longhaul.put('agents', agent, { type: 'shell', pod });
    const record = await stack.run({ agent, instructions: 'true' }, { ...NO_DEADLINE, env });
    expect(record).toMatchObject({ reason: 'launch_failed', error: saying(/must have longhaul-runner on its PATH/) });
    expect(reasons(record)).toEqual(['launch_failed']);
  });

  test("because the namespace's policy rejects it is launch_failed, with the cluster's message", async () => {
    const namespace = stack.namespaces[1];
    const limits = [{ type: 'Container', max: { memory: '64Mi' } }];
    await namespace.apply({ apiVersion: 'v1', kind: 'LimitRange', metadata: { name: 'small' }, spec: { limits } });
    const record = await stack.run('true', { ...target(namespace), resources: { memory: '128Mi' } });
    expect(record).toMatchObject({ reason: 'launch_failed', error: saying(/maximum memory usage .* is 64Mi/) });
    expect(reasons(record)).toEqual(['launch_failed']);
  });

  test('because a quota wants limits that it lacks fails, since waiting cannot help', async () => {
    const namespace = stack.namespaces[2];
    await setQuota(namespace, { 'limits.memory': '1Gi' });
    const record = await stack.run('true', target(namespace));
    expect(record).toMatchObject({ reason: 'launch_failed', error: saying(/must specify limits.memory/) });
  });

  test('because the quota is full waits, uses no attempt, and can be cancelled', async ({ onTestFinished }) => {
    const { longhaul } = stack;
    const namespace = stack.namespaces[3];
    const gate = await startGate(onTestFinished);
    await setQuota(namespace, { pods: '1' });
    const holder = await longhaul.submit(plain(gate.wait), target(namespace));
    await gate.reachedBy(1);

    const fields = { ...target(namespace), retry: { maximum_attempts: 1 } };
    const ids = [await longhaul.submit(plain('echo got in'), fields), await longhaul.submit(plain('true'), fields)];
    for (const id of ids) await stack.until(id, { status: 'queued', message: saying(/exceeded quota: room/) });
    const [waiter, quitter] = ids;
    await waitFor(async () => {
      const { raw } = await longhaul.workflow(waiter).describe();
      expect(raw.pendingActivities[0].attempt).toBeGreaterThan(2);
    });
    await longhaul.client.cancel(quitter);
    expect(await stack.ended(quitter)).toMatchObject({ status: 'cancelled', started_at: null });

    gate.open();
    await stack.ended(holder);
    expect(reasons(await stack.ended(waiter))).toEqual(['agent_done']);
    expect(await stack.logs(waiter)).toBe('got in\n');
  });

  test('and is deleted meanwhile gets a new attempt', async () => {
    await stack.longhaul.put('secrets', 'never', { secret_key_ref: { name: 'never', key: 'key' } });
    const id = await stack.longhaul.submit(plain('true'), { secrets: ['never'] });
    await stack.until(id, { message: saying(/not found/) });
    await stack.deletePod(id);
    await stack.until(id, { attempt: 2, message: saying(/not found/) });
    await stack.longhaul.client.cancel(id);
    expect(reasons(await stack.ended(id))).toEqual(['agent_lost', 'user_cancelled']);
  });
});
