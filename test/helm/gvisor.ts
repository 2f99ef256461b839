import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runProgram, tempFolder } from '../support/longhaul-process.js';
import { removeFolder } from '../support/remove-folder.js';

const CONTAINERD = join(process.env.CLUSTER_STATE ?? '/tmp/test-cluster', 'containerd.sock');
const images = (...args) => execFileSync('ctr', ['--address', CONTAINERD, '--namespace', 'k8s.io', 'images', ...args]);

/**
 * Runs the runner of one of the cluster's images under gVisor, confined as in a pod. The test cluster has no runtime
 * class for gVisor, so this calls `runsc` itself.
 */
export async function runUnderGvisor(image, env, resolvConf) {
  const bundle = tempFolder();
  const root = join(bundle, 'root');
  const scratch = (destination) => ({ destination, type: 'tmpfs', source: 'tmpfs', options: ['mode=1777'] });
  const config = {
    ociVersion: '1.0.0',
    root: { path: root, readonly: true },
    process: { args: ['longhaul-runner'], cwd: '/', env, user: { uid: 1000, gid: 1000 }, noNewPrivileges: true },
    mounts: [scratch('/home/agent'), scratch('/tmp')],
  };
  writeFileSync(join(bundle, 'config.json'), JSON.stringify(config));
  mkdirSync(root);
  images('mount', '--rw', image, root);
  try {
    writeFileSync(join(root, 'etc/resolv.conf'), resolvConf);
    const flags = ['--root', join(bundle, 'state'), '--network', 'host', '--ignore-cgroups'];
    return await runProgram('runsc', [...flags, 'run', '--bundle', bundle, randomUUID()]);
  } finally {
    images('unmount', '--rm', root);
    await removeFolder(bundle);
  }
}
