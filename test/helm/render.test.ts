import { readFileSync } from 'node:fs';
import { loadClientConnectConfig } from '@temporalio/envconfig';
import { expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { packageFile, packageVersion } from '../../src/platform/config/package-files.js';
import { readSettings } from '../../src/platform/config/settings.js';
import { variablesSchema } from '../../src/platform/config/variables.js';
import { neededRights } from '../../src/platform/runtimes/kubernetes/rights.js';
import { cluster, createNamespace } from '../cluster/namespace.js';
import { runProgram } from '../support/longhaul-process.js';
import { docBlocks } from './doc-blocks.js';

const CHART = packageFile('helm');
const IMAGES = 'image=server:1,agents.image=agent:1';
const EVALUATION = { evaluation: { enabled: true } };
const PRODUCTION = parse(docBlocks('Production', 'yaml')[0]);
const EVERY_OPTION = `ingress.enabled=true,ingress.host=longhaul.test,ingress.tlsSecret=tls,ingress.className=any,
  api.autoscaling.enabled=true,worker.autoscaling.enabled=true,imagePullSecrets={pull},nodeSelector.pool=main,
  podAnnotations.a=b,serviceAccountAnnotations.role=store,extraEnv[0].name=LONGHAUL_LOG_LEVEL,extraEnv[0].value=debug,
  extraVolumes[0].name=ca,extraVolumes[0].secret.secretName=ca,extraVolumeMounts[0].name=ca,
  extraVolumeMounts[0].mountPath=/ca,networkPolicy.agentIngress[0].ports[0].port=6080,
  networkPolicy.istioAmbient=true,service.annotations.a=b,monitoring.dashboard=true`.replace(/\s/g, '');
/** Renders as an install does, with every hook. */
const WITH_CLUSTER = ['--dry-run=server'];

const helm = (args, values, settings = IMAGES) =>
  runProgram('helm', [...args, CHART, '-f', '-', '--set', IMAGES, '--set', settings], {
    env: { PATH: process.env.PATH, HOME: process.env.HOME, KUBECONFIG: cluster.kubeconfig },
    input: JSON.stringify(values),
  });

async function render(values, settings = IMAGES, namespace = 'home', flags = []) {
  const { code, stdout, stderr } = await helm(['template', 'longhaul', '-n', namespace, ...flags], values, settings);
  expect(code, stderr).toBe(0);
  return parseAllDocuments(stdout).flatMap((document) => document.toJS() ?? []);
}

const find = (objects, kind, name) => objects.find((object) => object.kind === kind && object.metadata.name === name);

const valuesFile = (name) => parse(readFileSync(`${CHART}/values-${name}.yaml`, 'utf8'));
const podsOf = (objects) => objects.map(({ spec }) => spec?.template?.spec ?? spec).filter((spec) => spec?.containers);

/** The worker's variables, with `SECRET/KEY` standing for each value that comes from a Secret. */
function variablesOf(objects) {
  const { env } = find(objects, 'Deployment', 'longhaul-worker').spec.template.spec.containers[0];
  const reference = ({ secretKeyRef: { name, key } }) => `${name}/${key}`;
  return Object.fromEntries(env.map(({ name, value, valueFrom }) => [name, value ?? reference(valueFrom)]));
}

test("the chart passes `helm lint`, and has the package's version", async () => {
  expect(await helm(['lint', '--strict'], EVALUATION)).toMatchObject({ code: 0 });
  expect(parse(readFileSync(`${CHART}/Chart.yaml`, 'utf8')).appVersion).toBe(packageVersion());
});

test.each([
  ['image=', EVALUATION, 'Set image to'],
  ['agents.image=', EVALUATION, 'Set agents.image to'],
  ['evaluation.enabled=false', EVALUATION, 'Set temporal.address, or set evaluation.enabled=true'],
  ['evaluation.enabled=true', PRODUCTION, 'remove database.existingSecret, or set evaluation.enabled=false'],
  ['s3.credentials=iam', PRODUCTION, 'remove s3.existingSecret'],
  ['s3.existingSecret=', PRODUCTION, 'Set s3.existingSecret'],
  ['temporal.tls.enabled=false', PRODUCTION, 'set temporal.tls.enabled=true'],
  ['api.autoscaling.enabled=true,api.autoscaling.minReplicas=9', PRODUCTION, 'Raise api.autoscaling.maxReplicas'],
  ['worker.autoscaling.enabled=true,worker.resources.requests=null', PRODUCTION, 'set worker.resources.requests.cpu'],
  ['ingress.enabled=true', PRODUCTION, 'Set ingress.host'],
  [
    'networkPolicy.enabled=false,networkPolicy.agentEgress[0].ports[0].port=1',
    PRODUCTION,
    'networkPolicy.enabled=true',
  ],
  ['extraEnv[0].name=LONGHAUL_RUNTIME,extraEnv[0].value=local', PRODUCTION, 'The chart sets LONGHAUL_RUNTIME'],
  ['agents.allowedSecrets={long*}', PRODUCTION, 'would let agents read longhaul-keys'],
  ['settings.LONGHAUL_MAX_CONCURENT=3', PRODUCTION, 'LONGHAUL_MAX_CONCURENT'],
  ['networkPolicy.modelEndpoints[0].cidr=api.example.com', PRODUCTION, 'networkPolicy.modelEndpoints'],
  ['runAsUser=0', PRODUCTION, 'runAsUser'],
  ['replicas=3', PRODUCTION, 'replicas'],
  ['temporal.tls.ca=x', PRODUCTION, 'temporal.tls'],
  ['agents.pod.nodeSelector.a=b', PRODUCTION, 'nodeSelector'],
  ['s3.endpoint=https://store.test/bucket', PRODUCTION, 's3.endpoint'],
])('%s is refused', async (settings, values, advice) => {
  const { code, stderr } = await helm(['template', 'longhaul'], values, settings);
  expect(code).toBe(1);
  expect(stderr.replaceAll('/', '.')).toContain(advice);
});

test('every render is the same, and holds no Secret', async () => {
  const objects = await render(EVALUATION);
  expect(await render(EVALUATION)).toEqual(objects);
  expect(objects.map(({ kind }) => kind)).not.toContain('Secret');
});

test('with an existing Secret for the keys, none is made', async () => {
  const objects = await render(PRODUCTION, 'keys.existingSecret=mine');
  expect(find(objects, 'Job', 'longhaul-create-keys')).toBeUndefined();
  expect(variablesOf(objects)).toMatchObject({ LONGHAUL_SECRET_KEY: 'mine/LONGHAUL_SECRET_KEY' });
});

test("Longhaul and Temporal's SDK understand the variables for an API key, a cloud identity and pod settings", async () => {
  const values = { ...PRODUCTION, ...parse(docBlocks('Pod settings', 'yaml')[0]) };
  const settings = 'temporal.apiKey.existingSecret=cloud,s3.credentials=iam,s3.existingSecret=';
  const env = variablesOf(await render(values, `${settings},s3.agentEndpoint=https://store.test`));
  const unknown = Object.keys(env).filter((name) => !name.startsWith('TEMPORAL_') && !(name in variablesSchema.shape));
  expect(unknown).toEqual([]);
  expect(env).toMatchObject({ LONGHAUL_S3_CREDENTIALS: 'iam', LONGHAUL_ALLOWED_SECRETS: 'none' });
  expect(readSettings({ ...env, DATABASE_URL: 'postgres://any' }).s3.agentEndpoint).toBe('https://store.test');
  expect(loadClientConnectConfig({ disableFile: true, overrideEnvVars: env })).toMatchObject({
    namespace: 'longhaul',
    connectionOptions: { address: 'temporal.example.com:7233', apiKey: 'cloud/api-key', tls: expect.anything() },
  });
});

test('a direct URL for LISTEN, a task queue and a codec server reach Longhaul', async () => {
  const settings = { LONGHAUL_TASK_QUEUE: 'team-a', TEMPORAL_CODEC_ENDPOINT: 'https://codec.test' };
  const env = variablesOf(await render({ ...PRODUCTION, settings }, 'database.listenKey=direct'));
  expect(env).toMatchObject({ ...settings, LONGHAUL_DATABASE_LISTEN_URL: 'database/direct' });
});

test('with evaluation.temporalUiWrites, the dev server serves its UI without the proxy', async () => {
  const objects = await render(EVALUATION, 'evaluation.temporalUiWrites=true');
  const { containers } = find(objects, 'Deployment', 'longhaul-temporal').spec.template.spec;
  expect(containers.map(({ name }) => name)).toEqual(['temporal']);
  expect(containers[0].command.join(' ')).not.toMatch(/--ui-(ip|port)/);
});

test("settings arrive as Longhaul reads them, and the public address is the Ingress's unless it is set", async () => {
  const values = { ...PRODUCTION, ...parse(docBlocks('Settings', 'yaml')[0]) };
  const ingress = 'ingress.enabled=true,ingress.host=longhaul.test,ingress.tlsSecret=tls';
  expect(variablesOf(await render(values, ingress))).toMatchObject({
    LONGHAUL_FILE_LIMIT_BYTES: '10000000000',
    LONGHAUL_RETENTION: '30d',
    LONGHAUL_PUBLIC_URL: 'https://longhaul.test',
  });
  const own = await render(values, `${ingress},settings.LONGHAUL_PUBLIC_URL=https://front.test`);
  expect(variablesOf(own).LONGHAUL_PUBLIC_URL).toBe('https://front.test');
  const offered = JSON.parse(readFileSync(`${CHART}/values.schema.json`, 'utf8')).properties.settings.propertyNames;
  expect(Object.keys(variablesSchema.shape)).toEqual(expect.arrayContaining(offered.enum));
});

test('the cluster accepts every option, and every pod is restricted with a read-only root', async () => {
  const namespace = await createNamespace();
  try {
    const values = { ...EVALUATION, ...parse(docBlocks('Network policies', 'yaml')[0]) };
    const items = await render(values, EVERY_OPTION, namespace.name, WITH_CLUSTER);
    expect(items.map(({ kind }) => kind)).toEqual(expect.arrayContaining(['Ingress', 'HorizontalPodAutoscaler']));
    expect(find(items, 'Deployment', 'longhaul-api').spec.replicas).toBeUndefined();
    const list = JSON.stringify({ apiVersion: 'v1', kind: 'List', items });
    // Pod Security only warns about a template.
    await namespace.kubectl(['create', '--dry-run=server', '--warnings-as-errors', '-f', '-'], list);
    const containers = podsOf(items).flatMap((pod) => pod.containers);
    expect(containers.map(({ securityContext }) => securityContext.readOnlyRootFilesystem)).toEqual(
      Array(9).fill(true),
    );
  } finally {
    await namespace.remove();
  }
});

test('link-local addresses stay closed in each agent namespace, whatever privateCidrs holds', async () => {
  const objects = await render({ ...PRODUCTION, networkPolicy: { privateCidrs: [] } }, 'agents.namespaces={a,b}');
  const policies = objects.filter(({ kind, spec }) => kind === 'NetworkPolicy' && spec.egress);
  const blocks = policies.flatMap(({ metadata, spec }) =>
    spec.egress.flatMap(({ to }) => to.flatMap(({ ipBlock }) => (ipBlock ? [[metadata.namespace, ipBlock]] : []))),
  );
  expect(blocks).toEqual(
    ['a', 'b'].flatMap((namespace) => [
      [namespace, { cidr: '0.0.0.0/0', except: expect.arrayContaining(['169.254.0.0/16']) }],
      [namespace, { cidr: '::/0', except: expect.arrayContaining(['fe80::/10']) }],
    ]),
  );
});

test('a range in closedCidrs is closed beside the private ones, for DNS too', async () => {
  const objects = await render(PRODUCTION, 'networkPolicy.closedCidrs={203.0.113.0/24}');
  const [{ to }] = find(objects, 'NetworkPolicy', 'longhaul-agents-internet').spec.egress;
  expect(to[0].ipBlock.except).toEqual(expect.arrayContaining(['10.0.0.0/8', '203.0.113.0/24']));
  expect(JSON.stringify(find(objects, 'NetworkPolicy', 'longhaul-agents'))).not.toContain('203.0.113.0');
});

test('the monitoring objects select the metrics Service and carry the alerts and the dashboard', async () => {
  const objects = await render({ ...PRODUCTION, ...parse(docBlocks('Monitoring', 'yaml')[0]) });
  const [monitor, rule, dashboard] = ['ServiceMonitor', 'PrometheusRule', 'ConfigMap'].map((kind) =>
    find(objects, kind, 'longhaul-monitoring'),
  );
  const service = find(objects, 'Service', 'longhaul-metrics');
  expect(service.metadata.labels).toMatchObject(monitor.spec.selector.matchLabels);
  expect(monitor.spec.endpoints[0].port).toBe(service.spec.ports[0].name);
  for (const { expr } of rule.spec.groups[0].rules) expect(expr).toContain('namespace="home"');
  expect(dashboard.metadata.labels).toMatchObject({ grafana_dashboard: '1', release: 'prometheus' });
  expect(JSON.parse(dashboard.data['longhaul.json']).title).toBe('Longhaul');
});

test('a render without the cluster has no hook that would do harm if it were applied', async () => {
  const hooks = (objects) => new Set(objects.flatMap(({ metadata }) => metadata.annotations?.['helm.sh/hook'] ?? []));
  expect(hooks(await render(EVALUATION))).toEqual(new Set(['pre-install,pre-upgrade']));
  // A first install renders before its namespace exists.
  const installed = await render(EVALUATION, IMAGES, 'not-yet-created', WITH_CLUSTER);
  expect(hooks(installed)).toEqual(new Set(['pre-install,pre-upgrade', 'pre-delete', 'test']));
});

test("the worker's Role grants exactly the rights that doctor asks for", async () => {
  const { rules } = find(await render(PRODUCTION), 'Role', 'longhaul-worker');
  const granted = rules.flatMap(({ verbs, resources }) =>
    verbs.flatMap((verb) => resources.map((on) => `${verb} ${on}`)),
  );
  const needed = neededRights('longhaul-worker').map(
    ({ verb, resource, subresource }) => `${verb} ${resource}${subresource ? `/${subresource}` : ''}`,
  );
  expect(granted.toSorted()).toEqual(needed.toSorted());
});

test("the agents' owner is a Role of the chart, and Argo CD leaves their policy in place", async () => {
  const objects = await render(PRODUCTION);
  expect(find(objects, 'Role', variablesOf(objects).LONGHAUL_K8S_OWNER_ROLE)).toBeDefined();
  expect(find(objects, 'NetworkPolicy', 'longhaul-agents').metadata.annotations).toEqual({
    'argocd.argoproj.io/sync-options': 'Delete=false',
  });
});

test.each([
  ['eks', valuesFile('eks')],
  ['gke', valuesFile('gke')],
  ['openshift', valuesFile('openshift')],
  ['temporal-cloud', { ...valuesFile('eks'), ...valuesFile('temporal-cloud') }],
])('the cluster and Longhaul accept values-%s.yaml', async (_, values) => {
  const namespace = await createNamespace();
  try {
    const objects = await render(values, `agents.namespaces={${namespace.name}}`, namespace.name);
    const env = variablesOf(objects);
    const settings = readSettings({ ...env, DATABASE_URL: 'postgres://any' });
    expect(settings.pod).toEqual(values.agents.pod);
    expect(settings.publicUrl).toMatch(/^https:/);
    expect(loadClientConnectConfig({ disableFile: true, overrideEnvVars: env })).toMatchObject({
      namespace: values.temporal.namespace,
      connectionOptions: { address: values.temporal.address, tls: expect.anything() },
    });
    // Only GKE has the kind BackendConfig. It also still takes an Ingress's class from an annotation, which warns.
    const items = objects.filter(({ kind }) => kind !== 'BackendConfig');
    for (const { metadata } of items) delete metadata.annotations?.['kubernetes.io/ingress.class'];
    const list = JSON.stringify({ apiVersion: 'v1', kind: 'List', items });
    await namespace.kubectl(['create', '--dry-run=server', '--warnings-as-errors', '-f', '-'], list);
  } finally {
    await namespace.remove();
  }
});

test("on GKE, the Service names a BackendConfig that checks the API's port and allows long responses", async () => {
  const objects = await render(valuesFile('gke'));
  const { metadata, spec } = find(objects, 'Service', 'longhaul');
  expect(JSON.parse(metadata.annotations['cloud.google.com/neg'])).toEqual({ ingress: true });
  const name = JSON.parse(metadata.annotations['cloud.google.com/backend-config']).default;
  expect(find(objects, 'BackendConfig', name)).toMatchObject({
    metadata: { namespace: 'home' },
    spec: { timeoutSec: 86_400, healthCheck: { port: spec.ports[0].port } },
  });
});

test('with `runAsUser: assigned`, no pod names a user or a group', async () => {
  const pods = podsOf(await render(EVALUATION, 'runAsUser=assigned', 'home', WITH_CLUSTER));
  const context = { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } };
  expect(pods.map(({ securityContext }) => securityContext)).toEqual(Array(8).fill(context));
});

test("Istio's ambient mode adds its tunnel to the rules between the chart's pods, and lets its probes in", async () => {
  const TUNNEL = { port: 15008, protocol: 'TCP' };
  const policies = async (istioAmbient) =>
    (await render({ ...EVALUATION, networkPolicy: { istioAmbient } })).filter(({ kind }) => kind === 'NetworkPolicy');
  const [plain, ambient] = await Promise.all([policies(false), policies(true)]);
  expect(JSON.stringify(plain)).not.toMatch(/15008|169\.254\.7\.127/);

  const withTunnel = (rule) => ({ ...rule, ports: [...rule.ports, TUNNEL] });
  const probes = { from: expect.arrayContaining([{ ipBlock: { cidr: '169.254.7.127/32' } }]) };
  const specs = (name) => [plain, ambient].map((objects) => find(objects, 'NetworkPolicy', `longhaul-${name}`).spec);
  for (const [before, after] of ['api', 'worker', 'temporal', 'postgres', 's3'].map(specs))
    expect(after.ingress).toEqual([...before.ingress.map(withTunnel), probes]);
  const [before, after] = specs('agents');
  const [dns, ...toLonghaul] = before.egress;
  expect(after).toEqual({ ...before, egress: [dns, ...toLonghaul.map(withTunnel)] });
});
