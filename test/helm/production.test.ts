// These tests share one installation and run in order. Each starts from the state that the previous one left.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startGitServer } from '../agents/git-server.js';
import { cluster, kubectl } from '../cluster/namespace.js';
import { eventually } from '../support/eventually.js';
import { docBlocks } from './doc-blocks.js';
import { startExternalServers, TEMPORAL_NAME } from './external-servers.js';
import { AGENTS, POLL_OPTIONS, Release } from './release.js';

const namespace = `longhaul-test-${randomBytes(4).toString('hex')}`;
const release = new Release(namespace, `${namespace}-agents`);
/** As on OpenShift, every pod runs as a user that its image does not know. */
const UNKNOWN_USER = 1000680000;
let servers, repository, installed;

beforeAll(async () => {
  [servers, repository] = await Promise.all([startExternalServers(release.folder), startGitServer(cluster)]);
  const { s3, databaseUrl, temporalAddress, temporalNamespace } = servers;
  const ports = [s3.endpoint, repository.url].map((url) => ({ port: Number(new URL(url).port) }));
  release.values = {
    temporal: {
      address: temporalAddress,
      namespace: temporalNamespace,
      tls: { caSecret: 'temporal-ca', serverName: TEMPORAL_NAME },
    },
    s3: { endpoint: s3.endpoint },
    networkPolicy: { agentEgress: [{ to: [{ ipBlock: { cidr: `${cluster.host}/32` } }], ports }] },
    runAsUser: UNKNOWN_USER,
    api: { replicas: 1 },
    worker: { replicas: 1 },
    agents: {
      allowedImages: ['localhost/allowed/*'],
      allowedSecrets: ['team-*'],
      pod: {
        run_as_user: UNKNOWN_USER,
        annotations: { cost: '$(HOME) $$5' },
        default_resources: { cpu: '250m', memory: '256Mi' },
      },
    },
  };
  const [prepare, install] = docBlocks('Production');
  await release.sh(prepare, { DATABASE_URL: databaseUrl, S3_ACCESS_KEY: s3.accessKey, S3_SECRET_KEY: s3.secretKey });
  await release.kubectl('create', 'secret', 'generic', 'temporal-ca', `--from-file=${release.folder}/ca.crt`);
  writeFileSync(join(release.folder, 'production.yaml'), docBlocks('Production', 'yaml')[0]);
  installed = await release.sh(install);
  await release.connect();
});

afterAll(async () => {
  await release.remove();
  await Promise.all([servers?.stop(), repository?.stop()]);
});

test('it runs a task with external servers, Temporal behind mutual TLS, and a namespace for agents', () => {
  expect(installed).toMatch(/Phase:\s+Succeeded/);
  expect(installed).toMatch(/Hello from \S+/);
  expect(installed).not.toContain('NOT FOR PRODUCTION');
});

test('the API, the worker and an agent with a repository run as a user that their images do not know', async () => {
  for (const name of ['api', 'worker'])
    expect(await release.kubectl('exec', `deployment/longhaul-${name}`, '--', 'id', '-u')).toBe(`${UNKNOWN_USER}\n`);
  const workspace = { repo: repository.url };
  const record = await release.api.run('id -u >user.txt && git add . && git commit -qm Add', { workspace });
  expect(record).toMatchObject({ status: 'completed' });
  const patch = await release.api.http('GET', `/api/v1/tasks/${record.task_id}/patch`);
  expect(patch.text).toContain(`+${UNKNOWN_USER}`);
});

test("the worker's account is refused in other namespaces and cannot read Secrets; the API's has no rights", async () => {
  const get = (account, kind, where) =>
    kubectl([`--as=system:serviceaccount:${namespace}:longhaul-${account}`, '-n', where, 'get', kind]);
  await get('worker', 'pods', release.agentNamespace);
  await expect(get('worker', 'pods', namespace)).rejects.toThrow('Forbidden');
  await expect(get('worker', 'secrets', release.agentNamespace)).rejects.toThrow('Forbidden');
  await expect(get('api', 'pods', release.agentNamespace)).rejects.toThrow('Forbidden');
});

test('a request cannot name a namespace, an image or a Secret that the values do not allow', async () => {
  const { api } = release;
  const submit = (fields) => api.http('POST', '/api/v1/tasks', { agent: 'shell', instructions: 'true', ...fields });
  const badRequest = (setting) => ({ status: 400, text: expect.stringContaining(setting) });
  expect(await submit({ runtime_target: { namespace } })).toMatchObject(badRequest('LONGHAUL_K8S_NAMESPACES'));
  expect(await submit({ agent_image: 'localhost/busybox:1' })).toMatchObject(badRequest('LONGHAUL_ALLOWED_IMAGES'));
  await api.put('secrets', 'other', { secret_key_ref: { name: 'other', key: 'value' } });
  expect(await submit({ secrets: ['other'] })).toMatchObject(badRequest('LONGHAUL_ALLOWED_SECRETS'));

  await kubectl(['-n', release.agentNamespace, 'create', 'secret', 'generic', 'team-a', '--from-literal=value=ours']);
  await api.put('secrets', 'team', { secret_key_ref: { name: 'team-a', key: 'value' } });
  expect(await api.run('test "$TEAM" = ours', { secrets: ['team'] })).toMatchObject({ status: 'completed' });
});

test('rotating the secret key keeps stored secrets and a running task', async () => {
  await release.api.put('secrets', 'stored', { value: 'sealed before' });
  const before = await release.keys();
  const task = await release.start();
  const [rotate, dropOldKey] = docBlocks('Rotate the secret key');
  const finishTask = `
    kubectl -n ${release.agentNamespace} exec ${task.pod.metadata.name} -- sh -c '(sleep 1; touch /tmp/finish) >/dev/null 2>&1 &'
    kubectl -n "$NAMESPACE" exec deployment/longhaul-api -- longhaul logs --follow ${task.id}
  `;
  await release.sh(rotate + finishTask + dropOldKey);

  const after = await release.keys();
  expect(after.LONGHAUL_SECRET_KEY).not.toBe(before.LONGHAUL_SECRET_KEY);
  expect(after.LONGHAUL_OLD_SECRET_KEYS).toBe('');
  await release.healthy();
  expect(await release.api.client.wait(task.id)).toMatchObject({ status: 'completed', attempt: 1 });
  const record = await release.api.run('test "$STORED" = "sealed before"', { secrets: ['stored'] });
  expect(record).toMatchObject({ status: 'completed' });
});

test('a render without the cluster, applied as a GitOps tool does, leaves the keys alone', async () => {
  const keys = await release.keys();
  await release.sh(`
    helm get values longhaul -n "$NAMESPACE" -o yaml >installed.yaml
    helm template longhaul ./helm -n "$NAMESPACE" -f installed.yaml --show-only templates/hooks/create-keys.yaml >hook.yaml
    kubectl apply -f hook.yaml
    kubectl -n "$NAMESPACE" wait --for=condition=Complete job/longhaul-create-keys --timeout=180s
    kubectl delete -f hook.yaml`);
  expect(await release.keys()).toEqual(keys);
});

test('an upgrade stops when the keys are gone, also one that was rendered without the cluster', async () => {
  await release.kubectl('delete', 'secret', 'longhaul-keys');
  await expect(release.sh(docBlocks('Upgrade')[0])).rejects.toThrow('The Secret longhaul-keys is missing');

  await release.sh('kubectl apply -f hook.yaml');
  await eventually(async () => {
    const log = await release.kubectl('logs', '-l', 'app.kubernetes.io/component=create-keys');
    expect(log).toContain('The Secret longhaul-keys is missing');
  }, POLL_OPTIONS);
  await release.sh('kubectl delete -f hook.yaml');
  await expect(release.keys()).rejects.toThrow('NotFound');
});

test("an agent's pod has the operator's settings, and uninstalling removes it from its namespace", async () => {
  const { pod } = await release.start();
  expect(pod.metadata.annotations.cost).toBe('$(HOME) $$5');
  expect(pod.spec.containers[0].resources.requests).toEqual({ cpu: '250m', memory: '256Mi' });
  expect(await release.list('secrets', AGENTS, release.agentNamespace)).not.toEqual([]);

  await release.sh(docBlocks('Uninstall')[0]);
  const left = await release.list('pods,secrets,roles,rolebindings,networkpolicies', '', release.agentNamespace);
  expect(left.map(({ metadata }) => metadata.name)).toEqual(['team-a']);
  await eventually(async () => expect(await release.list('all')).toEqual([]), POLL_OPTIONS);
});

test('`helm template | kubectl apply` installs, leaves agents and keys alone when repeated, and uninstalls', async () => {
  // The keys are gone, so this is a new installation.
  const stringData = { url: await servers.createDatabase() };
  await release.kubectl('patch', 'secret', 'database', '-p', JSON.stringify({ stringData }));
  release.values.temporal.namespace = await servers.createTemporalNamespace();
  const [apply, uninstall] = docBlocks('Without `helm install`');
  const keysJob = 'job/longhaul-create-keys';
  const install = async () => {
    await release.sh(apply);
    await release.kubectl('wait', '--for=condition=Complete', keysJob, '--timeout=180s');
  };
  await install();
  await release.connect();
  const keys = await release.keys();
  const { id, pod } = await release.start();

  await release.kubectl('delete', keysJob);
  await install();
  expect(await release.keys()).toEqual(keys);
  expect(await release.api.client.get(id)).toMatchObject({ status: 'running', attempt: 1 });
  expect(await release.list('pods', AGENTS, release.agentNamespace)).toMatchObject([
    { metadata: { uid: pod.metadata.uid } },
  ]);

  await release.sh(uninstall);
  const left = await release.list('pods,secrets,roles,rolebindings,networkpolicies', '', release.agentNamespace);
  expect(left.map(({ metadata }) => metadata.name)).toEqual(['team-a']);
});
