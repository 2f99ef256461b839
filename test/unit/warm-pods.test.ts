// During an upgrade, workers of two releases share the pools, so these values must not change.
import { expect, test } from 'vitest';
import { compatibilityHash } from '../../src/features/warm-pools/compatibility.js';
import { warmPodFor, warmSecretFor } from '../../src/platform/runtimes/kubernetes/pod-spec.js';

const TEMPLATE = {
  agent: 'reviewer',
  namespace: 'agents',
  usesRunner: true,
  image: 'agent:1',
  env: { NODE_OPTIONS: '--no-warnings' },
  secretEnv: {},
  secretRefs: {},
  resources: { memory: '1Gi' },
  pod: { labels: { team: 'a' } },
  ports: [],
};

test("a pool and a task that adds only its own variables have the earlier releases' compatibility hash", () => {
  const settings = { agentUrl: 'http://api', stopGraceSeconds: 10 };
  const launch = {
    ...TEMPLATE,
    taskId: 'task',
    attempt: 1,
    timeoutSeconds: 60,
    secretEnv: { CALLBACK_TOKEN: 'its-own' },
  };
  const hash = 'dc0baa0d22d290846f926b6518e4a1f81bb7aec4acb147d7a7978b768642294c';
  expect(compatibilityHash(settings, 3, TEMPLATE)).toBe(hash);
  expect(compatibilityHash(settings, 3, launch)).toBe(hash);
});

test('a warm pod and its Secret have an empty task label, and the pod has the longest deadline', () => {
  const options = { installation: 'ours', stopGraceSeconds: 10 };
  const labels = { 'longhaul.dev/installation': 'ours', 'longhaul.dev/task-id': '', 'longhaul.dev/attempt': '0' };
  expect(warmSecretFor('warm', TEMPLATE, options).metadata).toMatchObject({ name: 'warm', labels });
  expect(warmPodFor('warm', TEMPLATE, options)).toMatchObject({
    metadata: { name: 'warm', labels, annotations: { 'longhaul.dev/timeout-seconds': 'Infinity' } },
    spec: { activeDeadlineSeconds: 2_147_483_647 },
  });
});
