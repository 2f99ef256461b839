import { execFileSync } from 'node:child_process';
import { chmodSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { isIP } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A self-signed certificate for 127.0.0.1. A process trusts it with `NODE_EXTRA_CA_CERTS` set to `file`. */
export function createCertificate(folder) {
  const command =
    'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', command.split(' '), { cwd: folder, stdio: 'pipe' });
  const file = join(folder, 'cert.pem');
  return { file, key: readFileSync(join(folder, 'key.pem')), cert: readFileSync(file) };
}

export type Authority = ReturnType<typeof createAuthority>;

/** A private certificate authority. Its own certificate is in `file`, which every user can read. */
export function createAuthority() {
  const folder = mkdtempSync(join(tmpdir(), 'longhaul-authority-'));
  chmodSync(folder, 0o755);
  const create = (name, options) => {
    const command = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key -out ${name}.crt`;
    execFileSync('openssl', `${command} ${options}`.split(' '), { cwd: folder, stdio: 'pipe' });
    const [keyFile, certFile] = [join(folder, `${name}.key`), join(folder, `${name}.crt`)];
    return { keyFile, certFile, key: readFileSync(keyFile), cert: readFileSync(certFile) };
  };
  return {
    file: create('authority', '-subj /CN=authority').certFile,
    /** A certificate for a host, an address or a database user. */
    issue(name: string) {
      const extensions = `-addext basicConstraints=CA:FALSE -addext subjectAltName=${isIP(name) ? 'IP' : 'DNS'}:${name}`;
      return create(name, `-subj /CN=${name} -CA authority.crt -CAkey authority.key ${extensions}`);
    },
    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}
