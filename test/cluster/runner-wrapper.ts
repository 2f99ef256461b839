/** Returns pod settings that run a line of shell before the runner, through a wrapper that is first on the PATH. */
export async function beforeRunner(namespace, name, line) {
  const script = `#!/bin/sh\n${line}\nexec /usr/local/bin/longhaul-runner "$@"\n`;
  await namespace.kubectl(['create', 'configmap', name, `--from-literal=longhaul-runner=${script}`]);
  return {
    volumes: [{ name: 'stand-in', configMap: { name, defaultMode: 0o755 } }],
    volume_mounts: [{ name: 'stand-in', mountPath: '/usr/local/sbin' }],
  };
}
