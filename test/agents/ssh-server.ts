import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { isListening } from '../../src/apps/dev/ports.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/ports.js';

/** Starts sshd on loopback. It accepts the current user with one newly generated key. */
export async function startSshServer(folder) {
  const newKey = (name) => {
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-C', name, '-f', join(folder, name)]);
    return readFileSync(join(folder, name), 'utf8');
  };
  const [key, strangersKey] = ['user', 'stranger', 'host'].map(newKey);
  const port = await freePort();
  const config = join(folder, 'sshd_config');
  writeFileSync(
    config,
    `ListenAddress 127.0.0.1:${port}
     HostKey ${folder}/host
     AuthorizedKeysFile ${folder}/user.pub
     PidFile none
     StrictModes no
     UsePAM no
     AuthenticationMethods publickey`,
  );
  // As root, sshd needs this folder, which only its system service makes.
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
  const server = spawn('/usr/sbin/sshd', ['-D', '-e', '-f', config], { stdio: 'ignore' });
  await once(server, 'spawn');
  await eventually(async () => expect(await isListening(port)).toBe(true));
  return {
    key,
    strangersKey,
    urlOf: (path) => `ssh://${userInfo().username}@127.0.0.1:${port}${path}`,
    stop: () => void server.kill(),
  };
}
