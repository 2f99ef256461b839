/** An agent's `pod` in which this line of shell runs before the runner does. The stand-in is first on the image's PATH. */
export async function beforeRunner(namespace, name, line) {
  const script = `#!/bin/sh\n${line}\nexec /usr/local/bin/longhaul-runner "$@"\n`;
  await namespace.kubectl(['create', 'configmap', name, `--from-literal=longhaul-runner=${script}`]);
  return {
    volumes: [{ name: 'stand-in', configMap: { name, defaultMode: 0o755 } }],
    volume_mounts: [{ name: 'stand-in', mountPath: '/usr/local/sbin' }],
  };
}
