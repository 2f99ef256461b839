import { randomBytes } from 'node:crypto';
import { runProgram } from '../support/longhaul-process.js';

function required(name) {
  if (!process.env[name]) throw new Error(`${name} is not set; run this suite with \`npm run test:cluster\`.`);
  return process.env[name];
}

export const cluster = {
  kubeconfig: required('KUBECONFIG'),
  host: required('TEST_HOST'),
  image: required('TEST_AGENT_IMAGE'),
};

export async function kubectl(args, input = '') {
  const env = { PATH: process.env.PATH, HOME: process.env.HOME, KUBECONFIG: cluster.kubeconfig };
  const { code, stdout, stderr } = await runProgram('kubectl', args, { env, input });
  if (code !== 0) throw new Error(`kubectl ${args.join(' ')}: ${stderr}`);
  return stdout;
}

/** A new namespace that enforces Pod Security `restricted`. */
export async function createNamespace() {
  const name = `longhaul-test-${randomBytes(4).toString('hex')}`;
  const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
  await kubectl(
    ['create', '-f', '-'],
    JSON.stringify({ apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } }),
  );
  await kubectl(['-n', name, 'wait', '--for=create', 'serviceaccount/default', '--timeout=60s']);
  const run = (args, input = '') => kubectl(['-n', name, ...args], input);
  return {
    name,
    kubectl: run,
    apply: (object) => run(['apply', '-f', '-'], JSON.stringify(object)),
    list: async (kinds, ...args) => JSON.parse(await run(['get', kinds, '-o', 'json', ...args])).items,
    /** The settings that make Longhaul launch its pods here. */
    env: {
      LONGHAUL_RUNTIME: 'k8s',
      LONGHAUL_K8S_NAMESPACES: name,
      LONGHAUL_AGENT_IMAGE: cluster.image,
      KUBECONFIG: cluster.kubeconfig,
    },
    remove: () => kubectl(['delete', 'namespace', name, '--wait=false']),
  };
}
