// These tests share one installation and run in order. Each starts from the state that the previous one left.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startGitServer } from '../agents/git-server.js';
import { addProject, expectTwoRounds, README_SCRIPT, README_TASK } from '../agents/readme-task.js';
import { startScriptedModel } from '../agents/scripted-model.js';
import { cluster, createNamespace } from '../cluster/namespace.js';
import { beforeRunner } from '../cluster/runner-wrapper.js';
import { eventually } from '../support/eventually.js';
import { docBlocks } from './doc-blocks.js';
import { runUnderGvisor } from './gvisor.js';
import { queriedMetrics, servedMetrics } from './metric-names.js';
import { AGENTS, POLL_OPTIONS, Release, SERVERS, WAIT } from './release.js';
import { createVolumes } from './volumes.js';

const { TEMPORAL_IMAGE, POSTGRES_IMAGE, S3_IMAGE, CUSTOM_IMAGE, AGENT_IMAGE } = process.env;
const LISTEN = `node -e 'net.createServer((socket) => socket.destroy()).listen(6080)' & ${WAIT}`;
const PROBE = `
  const reaches = ([host, port]) => new Promise((resolve) => {
    net.connect({ host, port, timeout: 3000 })
      .on('connect', () => resolve(true)).on('error', () => resolve(false)).on('timeout', () => resolve(false));
  });
  const targets = Object.entries(JSON.parse(process.argv[1]));
  Promise.all(targets.map(async ([name, address]) => ((await reaches(address)) ? name : [])))
    .then((names) => process.stdout.write(JSON.stringify(names.flat()), () => process.exit()));`;

const EDIT = 'echo edited >>README.md && git commit -qam Edit && echo draft >draft.txt && id -u >../report.txt';
const SCRIPT = [
  { shell: `${EDIT} && finish --complete-task --message "All in" --output report=../report.txt` },
  { text: 'First answer.' },
  { shell: 'git log -1 --format=%s; git status --short' },
  { text: 'Second answer.' },
  async () => ({ text: JSON.stringify((await release.list('pods', `${AGENTS},longhaul.dev/internet=false`)).length) }),
  ...README_SCRIPT,
];

let namespace, release, removeVolumes, notes, agent, offlineAgent, model, repository, firstTurn;

const portOf = ({ url }) => Number(new URL(url).port);

beforeAll(async () => {
  namespace = await createNamespace();
  removeVolumes = await createVolumes(namespace.name, 3);
  release = new Release(namespace.name);
  const images = { temporalImage: TEMPORAL_IMAGE, postgresImage: POSTGRES_IMAGE, s3Image: S3_IMAGE };
  [model, repository] = await Promise.all([startScriptedModel(SCRIPT, cluster), startGitServer(cluster)]);
  const node = `${cluster.host}/32`;
  release.values = {
    evaluation: { storageClass: namespace.name, ...images },
    agents: { pod: { default_resources: { cpu: '250m', memory: '256Mi' } } },
    networkPolicy: {
      modelEndpoints: [{ cidr: node, port: portOf(model) }],
      agentEgress: [{ to: [{ ipBlock: { cidr: node } }], ports: [{ port: portOf(repository) }] }],
    },
  };
  notes = await release.sh(docBlocks('Try it')[0]);
  await release.connect();
});

afterAll(async () => {
  await release?.remove();
  await Promise.all([removeVolumes?.(), model?.stop(), repository?.stop()]);
});

const podsOf = (component) => release.list('pods', `app.kubernetes.io/component=${component}`);

/** Which of the installation's own ports the task's pod can open. */
async function reachedFrom(task) {
  const addressOf = async (component) =>
    (await podsOf(component)).find((pod) => !pod.metadata.deletionTimestamp).status.podIP;
  const targets = {
    api: ['longhaul', 8420],
    store: ['longhaul-s3', 8333],
    model: [cluster.host, portOf(model)],
    temporal: ['longhaul-temporal', 7233],
    temporalUi: ['longhaul-temporal', 8233],
    postgres: ['longhaul-postgres', 5432],
    worker: [await addressOf('worker'), 9464],
    apiMetrics: [await addressOf('api'), 9464],
    otherAgent: [(task === agent ? offlineAgent : agent).pod.status.podIP, 6080],
    neighbour: [await addressOf('neighbour'), 8080],
  };
  // Without a host, the probe would connect to its own pod.
  for (const [name, [host]] of Object.entries(targets)) expect(host, `the address of ${name}`).toBeTruthy();
  return JSON.parse(await task.exec('node', '-e', PROBE, JSON.stringify(targets)));
}

const expectReach = (task, names) =>
  eventually(async () => expect(await reachedFrom(task)).toEqual(names), POLL_OPTIONS);

test('it installs into a restricted namespace, and `helm test` runs a task', async () => {
  expect(notes).toContain('NOT FOR PRODUCTION');
  expect(notes).toContain(`helm test longhaul -n ${namespace.name}`);
  const output = await release.sh(docBlocks('Try it')[1]);
  expect(output).toMatch(/Phase:\s+Succeeded/);
  expect(output).toMatch(/Hello from \S+/);
  expect(output).toContain('git version');
  // Two replicas of each raced to migrate an empty database.
  const servers = await release.list('pods', SERVERS);
  expect(servers.map(({ status }) => status.containerStatuses[0].restartCount)).toEqual([0, 0, 0, 0]);
});

test("Temporal's UI lists workflows, and refuses to start one", async () => {
  const script = `
    const url = 'http://127.0.0.1:8233/api/v1/namespaces/default/workflows';
    Promise.all([fetch(url), fetch(url + '/new', { method: 'POST' })])
      .then((answers) => console.log(answers.map(({ status }) => status).join()));`;
  const statuses = await release.kubectl(
    'exec',
    'deployment/longhaul-temporal',
    '-c',
    'ui',
    '--',
    'node',
    '-e',
    script,
  );
  expect(statuses.trim()).toBe('200,403');
});

test('the server image has no development packages', async () => {
  const listing = await release.kubectl('exec', 'deployment/longhaul-api', '--', 'ls', '/app/node_modules');
  expect(listing.split('\n')).toContain('fastify');
  expect(listing.split('\n').filter((name) => ['typescript', 'vitest', 'prettier'].includes(name))).toEqual([]);
});

test('the agent image has bash, git-lfs and ssh, and only the CLIs that its build argument named', async () => {
  const script =
    'for name in bash git-lfs ssh claude gemini codex copilot; do command -v $name >/dev/null && echo $name; done; true';
  expect(await release.api.run(script)).toMatchObject({ result_text: 'bash\ngit-lfs\nssh\nclaude\n' });
});

/** Looks for the task's token in process 1 and the runner, and ends only once process 1 has reaped an orphan. */
const FIND_TOKEN = `
  echo "first: $(cat /proc/1/comm)"
  for pid in 1 $PPID; do (exec 3</proc/$pid/mem); done
  echo "with task id: $(grep -l TASK_ID= /proc/$$/environ | wc -l)"
  echo "with token: $(grep -ls CALLBACK_TOKEN= /proc/[0-9]*/environ | wc -l)"
  orphan=$(sh -c 'true & echo $!')
  while [ -e /proc/$orphan ]; do sleep 0.1; done`;

async function expectTokenHidden(id) {
  const record = await release.api.client.wait(id);
  const log = await release.api.client.logs(id);
  expect(record.status, log).toBe('completed');
  expect(log).toContain('first: init');
  expect(log.match(/mem: Permission denied/g), log).toHaveLength(2);
  expect(log).toContain('with task id: 1');
  expect(log).toContain('with token: 0');
  return log;
}

test.each([
  ['the agent image', AGENT_IMAGE],
  ['an image built as the docs describe', CUSTOM_IMAGE],
])('in %s, process 1 reaps orphans and the agent cannot read the token', async (_, image) => {
  await release.api.put('agents', 'custom', { type: 'shell', image });
  await expectTokenHidden(await release.api.submit(FIND_TOKEN, { agent: 'custom', timeout_seconds: 120 }));
});

test('under gVisor, the runner starts, and the agent cannot read the token either', async () => {
  // The pod only hands over its variables, and the runner that gets them does its task.
  const pod = await beforeRunner(namespace, 'idle', 'env >/tmp/variables; exec sleep 600');
  await release.api.put('agents', 'idle', { type: 'shell', pod });
  const id = await release.api.submit(`dmesg; note 'A helper works'; ${FIND_TOKEN}`, { agent: 'idle' });
  const read = () => release.kubectl('exec', `longhaul-${id}-1`, '--', 'grep', '=', '/tmp/variables');
  const variables = (await eventually(read, POLL_OPTIONS)).trim().split('\n');
  const resolvConf = await release.kubectl('exec', `longhaul-${id}-1`, '--', 'cat', '/etc/resolv.conf');

  const { code, stdout, stderr } = await runUnderGvisor(AGENT_IMAGE, variables, resolvConf);
  expect(code, stdout + stderr).toBe(0);
  expect(await expectTokenHidden(id)).toContain('Starting gVisor');
});

test("process 1 passes a cancel's SIGTERM on", async () => {
  const { id } = await release.start('trap "echo last words; exit" TERM; echo started; sleep 600 & wait');
  await release.api.client.cancel(id);
  await release.api.client.wait(id);
  expect(await release.api.client.logs(id)).toContain('last words');
});

test("a warm pool works within the chart's roles and network policies, and goes with its definition", async () => {
  const waitingPods = () => release.list('pods', 'longhaul.dev/task-id=');
  await release.api.put('agents', 'pooled', { type: 'shell', warm_pool: { size: 1 } });
  // Only the database shows when a warm pod is ready, so this submits tasks until one starts warm.
  const task = await eventually(async () => {
    const [waiting] = await waitingPods();
    expect(waiting?.status.phase).toBe('Running');
    const id = await release.api.submit(WAIT, { agent: 'pooled' });
    await release.api.untilLog(id, /^started$/m, POLL_OPTIONS.timeout);
    const { warm_start } = await release.api.client.get(id);
    if (!warm_start) await release.api.client.cancel(id);
    expect(warm_start).toBe(true);
    return { id, podName: waiting.metadata.name };
  }, POLL_OPTIONS);
  await eventually(async () => {
    const labelled = await release.list('pods', `longhaul.dev/task-id=${task.id}`);
    expect(labelled.map(({ metadata }) => metadata.name)).toEqual([task.podName]);
  }, POLL_OPTIONS);

  await release.api.client.cancel(task.id);
  await release.api.put('agents', 'pooled', { type: 'shell' });
  await eventually(async () => expect(await release.list('pods,secrets', AGENTS)).toEqual([]), POLL_OPTIONS);
});

async function runClaude(request) {
  const record = await release.api.run({ resources: { cpu: '1', memory: '1Gi' }, timeout_seconds: 240, ...request });
  expect(record.reason, `${record.error}\n${await release.api.client.logs(record.task_id)}`).toBe('agent_done');
  return record;
}

test('Claude Code in a restricted pod edits a repository, calls finish, and yields its record, files and patch', async () => {
  const fields = { instructions: 'Polish the lens.', auto_accept: true, workspace: { repo: repository.url } };
  firstTurn = await runClaude({ ...model.fieldsFor('claude'), ...fields });
  expect(firstTurn).toMatchObject({
    result_text: 'First answer.',
    result_metadata: { complete: true, message: 'All in' },
    tokens_used: 240,
  });
  const read = async (path) => (await release.api.http('GET', `/api/v1/tasks/${firstTurn.task_id}/${path}`)).text;
  expect(await read('files/report')).toBe('1000\n');
  const patched = repository.patched(await read('patch'));
  const contents = ['README.md', 'draft.txt'].map((name) => readFileSync(join(patched, name), 'utf8'));
  expect(contents).toEqual(['hello\nedited\n', 'draft\n']);
});

test('its session goes on in a new pod, with the earlier turn and the work', async () => {
  const { session_id } = firstTurn;
  const record = await runClaude({ session_id, instructions: 'And now?' });
  expect(record).toMatchObject({ result_text: 'Second answer.', session_id });
  for (const words of ['Polish the lens.', 'First answer.', 'And now?'])
    expect(model.requests[2].body.includes(words), words).toBe(true);
  const results = (await release.api.client.events(record.task_id)).filter(({ type }) => type === 'tool_result');
  expect(results).toMatchObject([{ output: expect.stringMatching(/Edit\s+\?\? draft.txt/) }]);
});

test('with `internet_access: false` its pod has the label, and it still reaches the listed model', async () => {
  const request = { ...model.fieldsFor('claude'), instructions: 'Count the closed pods.', internet_access: false };
  expect(await runClaude(request)).toMatchObject({ result_text: '1' });
});

test("the README's task sets up, fails one round, passes the next and pushes once, all in one pod", async () => {
  addProject(repository.path);
  const workspace = { ...README_TASK.workspace, repo: repository.url };
  const record = await runClaude({ ...README_TASK, ...model.fieldsFor('claude'), workspace });
  await expectTwoRounds(release.api.client, record, repository.path);
});

test('the pods serve every metric that the dashboard and the alerts ask for', async () => {
  const queried = queriedMetrics();
  expect(queried).toEqual(expect.arrayContaining(['longhaul_tasks', 'temporal_worker_task_slots_available']));
  // Through the Service that the ServiceMonitor selects.
  const slices = await release.list('endpointslices', 'kubernetes.io/service-name=longhaul-metrics');
  const urls = slices.flatMap(({ ports, endpoints }) =>
    (ports ?? []).flatMap(({ port }) => endpoints.map(({ addresses }) => `http://${addresses[0]}:${port}/metrics`)),
  );
  expect(urls).toHaveLength(4);
  const pages = await Promise.all(urls.map(async (url) => (await fetch(url)).text()));
  const served = pages.flatMap(servedMetrics);
  expect(queried.filter((name) => !served.includes(name))).toEqual([]);
  for (const labels of ['method="POST",resource="pods",code="201"', 'method="DELETE",resource="secrets",code="200"'])
    expect(pages.join('\n')).toContain(`longhaul_kubernetes_request_seconds_count{${labels}}`);
});

test('an agent reaches the API, the store and the model, and nothing else of the installation', async () => {
  const container = {
    name: 'neighbour',
    image: 'localhost/busybox:1',
    command: ['httpd', '-f', '-p', '8080', '-h', '/tmp'],
    securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } },
  };
  await namespace.apply({
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { name: 'neighbour', labels: { 'app.kubernetes.io/component': 'neighbour' } },
    spec: {
      terminationGracePeriodSeconds: 0,
      securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
      containers: [container],
    },
  });
  await release.kubectl('wait', '--for=condition=Ready', 'pod/neighbour', '--timeout=180s');
  [agent, offlineAgent] = await Promise.all([release.start(LISTEN), release.start(LISTEN, { internet_access: false })]);
  await expectReach(agent, ['api', 'store', 'model']);
  await expectReach(offlineAgent, ['api', 'store', 'model']);
});

test('the internet is open to an agent, unless its label closes it', async () => {
  // With only the Services' range private, every pod counts as the internet. The chart's own pods must still be
  // unreachable.
  release.values.networkPolicy.privateCidrs = ['10.96.0.0/16'];
  await release.sh(docBlocks('Upgrade')[0]);
  await expectReach(agent, ['api', 'store', 'model', 'neighbour']);
  await expectReach(offlineAgent, ['api', 'store', 'model']);
});

test('with the policies off, the same probe gets through', async () => {
  release.values.networkPolicy = { enabled: false, modelEndpoints: [], agentEgress: [] };
  expect(await release.sh(docBlocks('Upgrade')[0])).toContain('network policies are off');
  const all = [
    'api',
    'store',
    'model',
    'temporal',
    'temporalUi',
    'postgres',
    'worker',
    'apiMetrics',
    'otherAgent',
    'neighbour',
  ];
  await expectReach(agent, all);
  await release.kubectl('delete', 'pod', 'neighbour');
});

test('a task that runs through an upgrade that replaces every pod completes, once, and the keys stay', async () => {
  const keys = await release.keys();
  const before = await release.list('pods', 'app.kubernetes.io/name=longhaul,app.kubernetes.io/component!=test');
  expect(before).toHaveLength(7);
  // Tolerations are in every pod of the chart, so the evaluation servers start again from their volumes too.
  release.values.tolerations = [{ key: 'upgraded', operator: 'Exists' }];
  await release.sh(docBlocks('Upgrade')[0]);
  await release.kubectl('wait', '--for=delete', '--timeout=180s', ...before.map((pod) => `pod/${pod.metadata.name}`));
  await release.healthy();

  expect(await release.keys()).toEqual(keys);
  expect(await agent.finish()).toMatchObject({ status: 'completed', attempt: 1, exit_code: 0 });
  const log = await release.api.client.logs(agent.id);
  expect(log.match(/^(started|finished)$/gm)).toEqual(['started', 'finished']);
  expect((await release.api.http('GET', `/api/v1/tasks/${agent.id}/brief`)).status).toBe(200);
});

test('uninstalling leaves nothing but the keys, although an agent was running', async () => {
  expect(await release.api.client.get(offlineAgent.id)).toMatchObject({ status: 'running' });
  await release.sh(docBlocks('Uninstall')[0]);
  expect(await release.list('pods,secrets', AGENTS)).toEqual([]);
  await eventually(async () => {
    const left = await release.list('all,secrets,pvc,networkpolicies,roles,rolebindings,serviceaccounts,pdb');
    expect(left.map(({ kind, metadata }) => `${kind}/${metadata.name}`)).toEqual([
      'Secret/longhaul-keys',
      'ServiceAccount/default',
    ]);
  }, POLL_OPTIONS);
});
