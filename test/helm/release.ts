import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageFile } from '../../src/platform/config/package-files.js';
import { kubectl } from '../cluster/namespace.js';
import { Driver } from '../support/driver.js';
import { eventually } from '../support/eventually.js';
import { runProgram, tempFolder } from '../support/longhaul-process.js';
import { removeFolder } from '../support/remove-folder.js';

export const AGENTS = 'app.kubernetes.io/managed-by=longhaul';
export const SERVERS = 'app.kubernetes.io/component in (api,worker)';
/** A script that lasts until `finish` is called. */
export const WAIT = 'echo started; until [ -e /tmp/finish ]; do sleep 0.5; done; echo finished';
export const POLL_OPTIONS = { timeout: 180_000, interval: 500 };

/** A Helm release named `longhaul`, with a shell for running the commands in docs/deployment.md. */
export class Release {
  folder = tempFolder();
  /** Values that this cluster needs beyond the documented commands. Every install and upgrade gets them. */
  values;
  api;

  constructor(
    readonly namespace,
    readonly agentNamespace = namespace,
  ) {
    symlinkSync(packageFile('helm'), join(this.folder, 'helm'));
  }

  async sh(script, env = {}) {
    writeFileSync(join(this.folder, 'test-values.json'), JSON.stringify(this.values));
    const helm =
      'helm() { case $1 in install | upgrade | template) set -- "$@" -f test-values.json ;; esac; command helm "$@"; }\n';
    const { code, stdout, stderr } = await runProgram('bash', ['-eo', 'pipefail', '-c', helm + script], {
      cwd: this.folder,
      env: { ...process.env, NAMESPACE: this.namespace, ...env },
    });
    if (code !== 0) throw new Error(`${script}\n${stdout}${stderr}\n${await this.describe()}`);
    return stdout + stderr;
  }

  kubectl(...args) {
    return kubectl(['-n', this.namespace, ...args]);
  }

  async list(kinds, selector = '', namespace = this.namespace) {
    return JSON.parse(await kubectl(['-n', namespace, 'get', kinds, '-l', selector, '-o', 'json'])).items;
  }

  async keys() {
    const { data } = JSON.parse(await this.kubectl('get', 'secret', 'longhaul-keys', '-o', 'json'));
    return Object.fromEntries(Object.entries(data).map(([name, value]) => [name, atob(value ?? '')]));
  }

  async connect() {
    const address = await this.kubectl('get', 'service', 'longhaul', '-o', 'jsonpath={.spec.clusterIP}');
    this.api = new Driver(`http://${address}:8420`, (await this.keys()).LONGHAUL_API_KEY, 'unused:7233');
    await this.healthy();
  }

  healthy() {
    return eventually(async () => {
      const { body, text } = await this.api.http('GET', '/readyz');
      if (body.status !== 'ok') throw new Error(text);
    }, POLL_OPTIONS);
  }

  /** Starts a task whose script prints `started`, and returns its id and pod once it has. */
  async start(script = WAIT, fields = {}) {
    const id = await this.api.submit(script, fields);
    await this.api.untilLog(id, /^started$/m, POLL_OPTIONS.timeout);
    // The agent's first line can arrive before the kubelet has reported the pod's state and address.
    const pod = await eventually(async () => {
      const [found] = await this.list('pods', `longhaul.dev/task-id=${id}`, this.agentNamespace);
      if (found.status.phase !== 'Running' || !found.status.podIP) throw new Error(JSON.stringify(found.status));
      return found;
    }, POLL_OPTIONS);
    const exec = (...command) => kubectl(['-n', this.agentNamespace, 'exec', pod.metadata.name, '--', ...command]);
    const finish = async () => {
      // The container may be gone before the command's own exit is reported.
      await exec('sh', '-c', '(sleep 1; touch /tmp/finish) >/dev/null 2>&1 &');
      return this.api.client.wait(id);
    };
    return { id, pod, exec, finish };
  }

  /** Returns pods, warning events and recent logs, for the message of a failure. */
  async describe() {
    const views = await Promise.all(
      [
        ['get', 'pods,pvc'],
        ['get', 'events', '--field-selector=type=Warning'],
        ['logs', '-l', 'app.kubernetes.io/name=longhaul', '--prefix', '--tail=15', '--ignore-errors'],
      ].map((args) => this.kubectl(...args).catch(String)),
    );
    return views.join('\n');
  }

  async remove() {
    await kubectl(['delete', 'namespace', this.namespace, this.agentNamespace, '--ignore-not-found', '--wait=false']);
    await removeFolder(this.folder);
  }
}
