import { once } from 'node:events';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findOnPath } from '../../../src/apps/dev/temporal-cli/executable.js';
import { freePort } from '../ports.js';
import { startServer } from './server-process.js';

/**
 * A tinyproxy with a password. It has a hosts file of its own, in which `names` mean 127.0.0.1. Nothing else can resolve
 * them, so the proxy is the only way to a server that is given by such a name.
 */
export async function startTinyproxy(names: string[]) {
  if (!findOnPath('tinyproxy', process.env))
    throw new Error('These tests need tinyproxy: install it, and put it on the PATH.');
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'longhaul-tinyproxy-'));
  writeFileSync(join(folder, 'hosts'), `127.0.0.1 localhost ${names.join(' ')}\n`);
  const settings = [
    `Port ${port}`,
    'Listen 127.0.0.1',
    'Timeout 600',
    'LogLevel Connect',
    'BasicAuth longhaul pass-word',
  ];
  writeFileSync(join(folder, 'tinyproxy.conf'), `${settings.join('\n')}\n`);
  const server = await startServer({
    command: 'unshare',
    args: [
      '--map-root-user',
      '--mount',
      'sh',
      '-c',
      'mount --bind hosts /etc/hosts && exec tinyproxy -d -c tinyproxy.conf',
    ],
    folder,
    probe() {
      const socket = connect(port, '127.0.0.1');
      return once(socket, 'connect').finally(() => socket.destroy());
    },
  });
  return {
    ...server,
    url: `http://longhaul:pass%2Dword@127.0.0.1:${port}`,
    /** The first line of each request so far. */
    requests: () => readFileSync(join(folder, 'server.log'), 'utf8').match(/(?<=Request \(.*\): ).*(?= HTTP\/)/g) ?? [],
  };
}
