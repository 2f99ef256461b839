import { expect, test } from 'vitest';
import { agentPodSettingsSchema, mergePodSettings } from '../../src/contract/api/pod-settings.js';
import { podPolicyIssues, withDefaultResources } from '../../src/features/launch-config/pod-policy.js';
import { Keyring } from '../../src/platform/config/keyring.js';
import { readSettings } from '../../src/platform/config/settings.js';
import { podFor } from '../../src/platform/runtimes/kubernetes/pod-spec.js';

const TASK = '0b0f6c0e-6a53-4a0c-9d58-3f1f2a7c1e11';
const settingsWith = (env = {}) =>
  readSettings({ LONGHAUL_SECRET_KEY: 'k', LONGHAUL_RUNTIME: 'k8s', LONGHAUL_K8S_NAMESPACES: 'a, b', ...env });
const issuesOf = (env, spec, secrets = []) =>
  podPolicyIssues(settingsWith(env), { runtime: 'k8s', namespace: 'a', resources: {}, ...spec }, secrets);
const IMAGES = { LONGHAUL_ALLOWED_IMAGES: 'reg.example/team/*,busybox:1', LONGHAUL_AGENT_IMAGE: 'own:1' };
const LIMITED = {
  LONGHAUL_POD_SETTINGS: '{"max_resources": {"cpu": 2, "memory": "1Gi"}, "default_resources": {"cpu": "500m"}}',
};

test.for([
  [{}, { namespace: 'kube-system' }, [], 'runtime_target.namespace: must be one of a, b'],
  [IMAGES, { image: 'regXexample/team/x' }, [], 'LONGHAUL_ALLOWED_IMAGES'],
  [IMAGES, { image: 'evil.example/reg.example/team/x' }, [], 'LONGHAUL_ALLOWED_IMAGES'],
  [IMAGES, { image: 'busybox:12' }, [], 'LONGHAUL_ALLOWED_IMAGES'],
  [{ LONGHAUL_ALLOWED_SECRETS: 'none' }, {}, ['none'], "Secret 'none'"],
  [
    { LONGHAUL_ALLOWED_SECRETS: 'agent-*' },
    { pod: { volumes: [{ name: 'v', secret: { secretName: 'db' } }] } },
    [],
    "Secret 'db'",
  ],
  [{ LONGHAUL_ALLOWED_SECRETS: 'agent-*' }, { pod: { image_pull_secrets: ['pull'] } }, [], "Secret 'pull'"],
  [{}, {}, [`longhaul-${TASK}-1`], 'LONGHAUL_ALLOWED_SECRETS'],
  [LIMITED, { resources: { cpu: '2001m' } }, [], 'resources.cpu: must be at most 2'],
  [
    LIMITED,
    { resources: { memory: '2Gi' }, pod: { max_resources: { memory: '8Gi' } } },
    [],
    'resources.memory: must be at most 1Gi',
  ],
  [
    { LONGHAUL_POD_SETTINGS: '{"max_resources": {"ephemeral-storage": "5Gi"}}' },
    { resources: { 'ephemeral-storage': '6Gi' } },
    [],
    'resources.ephemeral-storage: must be at most 5Gi',
  ],
  [LIMITED, { retryOnOom: { maxMemory: '2Gi' } }, [], 'retry_on_oom.max_memory'],
])('what the operator has not allowed is refused: %#', ([env, spec, secrets, words]) => {
  expect(issuesOf(env, spec, secrets)).toEqual([expect.stringContaining(words)]);
});

test('what the operator has allowed passes', () => {
  const env = { ...IMAGES, ...LIMITED, LONGHAUL_ALLOWED_SECRETS: 'agent-*' };
  for (const image of ['reg.example/team/x:2', 'busybox:1', 'own:1']) {
    expect(issuesOf(env, { image, namespace: 'b', resources: { memory: '1024Mi' } }, ['agent-keys'])).toEqual([]);
  }
});

test('resources come from the request, the agent, the installation, and last the maximum', () => {
  const settings = settingsWith(LIMITED);
  expect(withDefaultResources(settings, undefined, {})).toEqual({ cpu: '500m', memory: '1Gi' });
  expect(withDefaultResources(settings, { default_resources: { cpu: '1', memory: '64Mi' } }, { cpu: '2' })).toEqual({
    cpu: '2',
    memory: '64Mi',
  });
  expect(withDefaultResources(settingsWith(), undefined, {})).toEqual({});
});

test("an agent's pod settings add to the installation's, and cannot undo Longhaul's own", () => {
  const installation = {
    node_selector: { pool: 'a', zone: 'z' },
    tolerations: [{ key: 'one' }],
    runtime_class_name: 'gvisor',
    image_pull_secrets: ['p'],
  };
  const agent = {
    node_selector: { pool: 'b' },
    tolerations: [{ key: 'two' }],
    affinity: { nodeAffinity: {} },
    priority_class_name: 'low',
    service_account: 'agents',
    labels: { team: 'x', 'app.kubernetes.io/component': 'api' },
    annotations: { 'karpenter.sh/do-not-disrupt': 'false' },
    volumes: [{ name: 'big', emptyDir: {} }],
    volume_mounts: [{ name: 'big', mountPath: '/tmp' }],
  };
  const launch = {
    taskId: TASK,
    attempt: 1,
    env: {},
    secretEnv: {},
    secretRefs: {},
    ports: [],
    pod: mergePodSettings(installation, agent),
  };
  const { metadata, spec } = podFor(launch, { installation: 'i', stopGraceSeconds: 1 });
  expect(metadata).toMatchObject({
    labels: { team: 'x', 'app.kubernetes.io/component': 'agent' },
    annotations: { 'cluster-autoscaler.kubernetes.io/safe-to-evict': 'false', 'karpenter.sh/do-not-disrupt': 'false' },
  });
  expect(spec).toMatchObject({
    nodeSelector: { pool: 'b', zone: 'z' },
    tolerations: [{ key: 'one' }, { key: 'two' }],
    affinity: { nodeAffinity: {} },
    runtimeClassName: 'gvisor',
    priorityClassName: 'low',
    serviceAccountName: 'agents',
    automountServiceAccountToken: false,
    imagePullSecrets: [{ name: 'p' }],
    containers: [{ volumeMounts: [{ mountPath: '/home/agent' }, { name: 'big', mountPath: '/tmp' }] }],
  });
});

test('with `run_as_user: assigned`, a pod names no user or group', () => {
  const { pod } = settingsWith({ LONGHAUL_POD_SETTINGS: '{"run_as_user": "assigned"}' });
  const launch = { taskId: TASK, attempt: 1, env: {}, secretEnv: {}, secretRefs: {}, ports: [], pod };
  const { spec } = podFor(launch, { installation: 'i', stopGraceSeconds: 1 });
  expect(spec.securityContext).toEqual({ runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } });
});

test.for([
  [{}, { unschedulable: 600, other: 30 }],
  [{ LONGHAUL_TROUBLE_GRACE_SECONDS: '5' }, { unschedulable: 5, other: 5 }],
  [{ LONGHAUL_UNSCHEDULABLE_GRACE_SECONDS: '7' }, { unschedulable: 7, other: 30 }],
])('the grace periods for %j are %j', ([env, expected]) => {
  expect(settingsWith(env).graceSeconds).toEqual(expected);
});

test.for([{ hostPath: { path: '/' } }, { projected: { sources: [] } }, { csi: {} }])(
  'an agent may not mount %j',
  (source) => {
    expect(agentPodSettingsSchema.safeParse({ volumes: [{ name: 'v', ...source }] }).error.issues[0].message).toContain(
      'of the kinds',
    );
  },
);

test('bad pod settings stop the start, by name', () => {
  expect(() => settingsWith({ LONGHAUL_POD_SETTINGS: '{' })).toThrow('LONGHAUL_POD_SETTINGS: must be JSON');
  expect(() => settingsWith({ LONGHAUL_POD_SETTINGS: '{"nodeSelector": {}}' })).toThrow(
    "did you mean 'node_selector'?",
  );
});

test('a sealed value opens with an old key, but not without it or in another place', () => {
  const sealed = new Keyring(['old']).seal('value', { kind: 'secret', id: 'here' });
  expect(new Keyring(['new', 'old']).open(sealed, { kind: 'secret', id: 'here' })).toBe('value');
  expect(() => new Keyring(['new']).open(sealed, { kind: 'secret', id: 'here' })).toThrow('LONGHAUL_OLD_SECRET_KEYS');
  expect(() => new Keyring(['old']).open(sealed, { kind: 'secret', id: 'there' })).toThrow(
    'another LONGHAUL_SECRET_KEY',
  );
});

test('a signature made with an old key is valid only while that key is listed', () => {
  const signature = new Keyring(['old']).sign('text');
  expect(new Keyring(['new', 'old']).verify('text', signature)).toBe(true);
  expect(new Keyring(['new']).verify('text', signature)).toBe(false);
});
