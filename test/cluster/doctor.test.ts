import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { KubeConfig } from '@kubernetes/client-node';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { packageFile } from '../../src/platform/config/package-files.js';
import { tempFolder } from '../support/longhaul-process.js';
import { startProduction } from '../support/production.js';
import { removeFolder } from '../support/remove-folder.js';
import { sharedServers } from '../support/shared-servers.js';
import { cluster, createNamespace } from './namespace.js';
import { waitFor } from './stack.js';

const ROLE = 'longhaul-worker';
const RBAC = 'rbac.authorization.k8s.io';
const chartRules = readFileSync(packageFile('helm/templates/rbac.yaml'), 'utf8')
  .match(/^ {2}- \{ apiGroups.*$/gm)
  .flatMap((line) => parse(line));

const folder = tempFolder();
let first, second, longhaul;

const allow = (namespace, rules) =>
  namespace.apply({ apiVersion: `${RBAC}/v1`, kind: 'Role', metadata: { name: ROLE }, rules });

/** A kubeconfig for a service account that has only the chart's Role, in both namespaces. */
async function restrictedKubeconfig() {
  await first.kubectl(['create', 'serviceaccount', 'worker']);
  for (const namespace of [first, second]) {
    await allow(namespace, chartRules);
    await namespace.kubectl(['create', 'rolebinding', ROLE, `--role=${ROLE}`, `--serviceaccount=${first.name}:worker`]);
  }
  const token = (await first.kubectl(['create', 'token', 'worker'])).trim();
  const config = new KubeConfig();
  config.loadFromFile(cluster.kubeconfig);
  config.loadFromClusterAndUser(config.getCurrentCluster(), { name: 'worker', token });
  const path = join(folder, 'kubeconfig');
  writeFileSync(path, config.exportConfig());
  return path;
}

beforeAll(async () => {
  [first, second] = await Promise.all([createNamespace(), createNamespace()]);
  const env = {
    ...first.env,
    LONGHAUL_K8S_NAMESPACES: `${first.name},${second.name}`,
    LONGHAUL_K8S_OWNER_ROLE: ROLE,
    KUBECONFIG: await restrictedKubeconfig(),
  };
  longhaul = await startProduction(sharedServers(), { env });
});
afterAll(async () => {
  await longhaul?.stop();
  await Promise.all([first?.remove(), second?.remove(), removeFolder(folder)]);
});

const doctor = async () => JSON.parse((await longhaul.cli(['doctor', '--json'])).stdout);

const expectNothingLeft = () =>
  waitFor(async () => expect([await first.list('pods,secrets'), await second.list('pods,secrets')]).toEqual([[], []]));

test("the chart's Role is enough, a pod in each namespace reaches the API, and none stays", async () => {
  const { ok, checks } = await doctor();
  expect([ok, checks.rbac, checks.agent_network], JSON.stringify(checks)).toEqual([true, { ok: true }, { ok: true }]);
  await expectNothingLeft();
});

test('names the namespace and the rights that are missing, and starts no pod that it could not delete', async () => {
  onTestFinished(() => allow(second, chartRules));
  const rules = chartRules
    .filter(({ resources }) => resources[0] !== 'pods/log')
    .map((rule) =>
      rule.resources[0] === 'pods' ? { ...rule, verbs: ['create', 'get', 'list', 'watch', 'patch'] } : rule,
    );
  await allow(second, rules);
  const { ok, checks } = await doctor();
  expect([ok, checks.agent_network.note]).toEqual([false, expect.stringContaining('No pod was tried')]);
  expect(checks.rbac.error).toContain(`] In '${second.name}' it may not delete pods, get pods/log. Bind`);
  await expectNothingLeft();
});

test('names the namespace whose network policy keeps agents from the API', async () => {
  const podSelector = {
    matchLabels: { 'app.kubernetes.io/managed-by': 'longhaul', 'app.kubernetes.io/component': 'agent' },
  };
  const spec = { podSelector, policyTypes: ['Egress'] };
  await second.apply({ apiVersion: 'networking.k8s.io/v1', kind: 'NetworkPolicy', metadata: { name: 'closed' }, spec });
  onTestFinished(() => second.kubectl(['delete', 'networkpolicy', 'closed']));
  const { error } = await waitFor(async () => {
    const { checks } = await doctor();
    expect(checks.agent_network.error).toContain(`A pod in '${second.name}' cannot reach the API at ${longhaul.url}`);
    return checks.agent_network;
  });
  expect(error).not.toContain(first.name);
  await expectNothingLeft();
});
