import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** A self-signed certificate for 127.0.0.1. A process trusts it with `NODE_EXTRA_CA_CERTS` set to `file`. */
export function createCertificate(folder) {
  const command =
    'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', command.split(' '), { cwd: folder, stdio: 'pipe' });
  const file = join(folder, 'cert.pem');
  return { file, key: readFileSync(join(folder, 'key.pem')), cert: readFileSync(file) };
}
