// What `sslmode` and the certificate files mean in libpq. The driver reads every mode but `disable` as `verify-full`.
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import {
  checkServerIdentity,
  createSecureContext,
  rootCertificates,
  type ConnectionOptions,
  type PeerCertificate,
  type SecureContext,
  type SecureVersion,
} from 'node:tls';
import { describeError } from '../../../lib/errors.js';
import type { Keywords } from './keywords.js';

export const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];

/** Where Debian, Alpine and Red Hat keep the authorities that the machine trusts. */
const SYSTEM_BUNDLES = ['/etc/ssl/certs/ca-certificates.crt', '/etc/pki/tls/certs/ca-bundle.crt'];

export interface Tls {
  /** Whether each try at a server uses TLS, in order. */
  tries: boolean[];
  optionsFor: (host: string) => ConnectionOptions;
}

/** Node never compares an IP address with the common name or the DNS names. libpq does. */
function checkName(host: string, certificate: PeerCertificate): Error | undefined {
  const names = certificate.subjectaltname?.split(', ') ?? [];
  const hasOtherNames = names.some((name) => name.startsWith('IP Address:') || !/^[\d.]+$|:/.test(host));
  if (names.includes(`DNS:${host}`) || (!hasOtherNames && certificate.subject.CN === host)) return undefined;
  return checkServerIdentity(host, certificate);
}

function readSystemAuthorities(env: NodeJS.ProcessEnv): string[] {
  const files = [env.SSL_CERT_FILE ?? SYSTEM_BUNDLES.find(existsSync), env.NODE_EXTRA_CA_CERTS];
  return [
    ...rootCertificates,
    ...files.flatMap((file) => (file && existsSync(file) ? readFileSync(file, 'utf8') : [])),
  ];
}

/** Reads the files again for each connection, so that renewed certificates need no restart. */
function secureContextFrom(read: () => Parameters<typeof createSecureContext>[0]): () => SecureContext {
  let options = read();
  let context = createSecureContext(options);
  return () => {
    try {
      const current = read();
      if (JSON.stringify(current) !== JSON.stringify(options)) context = createSecureContext(current);
      options = current;
    } catch {
      // The files are being replaced. The last whole set still serves.
    }
    return context;
  };
}

export function readTls(keywords: Keywords, env: NodeJS.ProcessEnv): Tls {
  const { sslrootcert, sslcert, sslnegotiation } = keywords;
  const wantsSystem = sslrootcert === 'system';
  const mode = keywords.sslmode ?? (wantsSystem ? 'verify-full' : sslnegotiation === 'direct' ? 'require' : 'prefer');
  if (mode === 'disable') return { tries: [false], optionsFor: () => ({}) };
  if (wantsSystem && mode !== 'verify-full') throw new Error('sslrootcert=system needs sslmode=verify-full');

  const pathOf = (keyword: string, name: string): string =>
    keywords[keyword] ?? join(env.HOME ?? homedir(), '.postgresql', name);
  const rootFile = pathOf('sslrootcert', 'root.crt');
  const crlFile = pathOf('sslcrl', 'root.crl');
  const certFile = pathOf('sslcert', 'postgresql.crt');
  const keyFile = pathOf('sslkey', 'postgresql.key');
  const hasRoot = !wantsSystem && mode !== 'no-verify' && existsSync(rootFile);
  const hasCert = existsSync(certFile);
  // An unknown mode counts as `verify-full`, so that a misspelling never weakens a connection.
  const mustVerify = !['allow', 'prefer', 'require', 'no-verify'].includes(mode);
  if (mustVerify && sslrootcert && !wantsSystem && !hasRoot)
    throw new Error(`the file ${rootFile} of sslrootcert does not exist; mount it, or correct the path`);
  // Anyone can get a certificate from a public authority, so without a CA file `verify-ca` checks the name too.
  const checksName = mustVerify && !(mode === 'verify-ca' && hasRoot);

  const systemAuthorities = mustVerify && !hasRoot ? readSystemAuthorities(env) : [];
  let context: () => SecureContext;
  try {
    context = secureContextFrom(() => ({
      ca: hasRoot ? readFileSync(rootFile, 'utf8') : systemAuthorities,
      ...(hasRoot && existsSync(crlFile) && { crl: readFileSync(crlFile, 'utf8') }),
      ...(hasCert && { cert: readFileSync(certFile, 'utf8'), key: readFileSync(keyFile, 'utf8') }),
      passphrase: keywords.sslpassword,
      minVersion: keywords.ssl_min_protocol_version as SecureVersion | undefined,
      maxVersion: keywords.ssl_max_protocol_version as SecureVersion | undefined,
    }));
  } catch (cause) {
    const check = sslcert || hasCert ? 'sslrootcert, sslcert, sslkey and sslpassword' : 'sslrootcert and the versions';
    throw new Error(`its TLS settings cannot be used (${describeError(cause)}); check ${check}`, { cause });
  }
  return {
    tries: mode === 'prefer' ? [true, false] : mode === 'allow' ? [false, true] : [true],
    optionsFor: (host) => ({
      secureContext: context(),
      rejectUnauthorized: mustVerify || hasRoot,
      checkServerIdentity: (_name, certificate) => (checksName ? checkName(host, certificate) : undefined),
    }),
  };
}
