import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import * as net from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import * as tls from 'node:tls';
import { cluster } from '../cluster/namespace.js';
import { startServers } from '../support/production.js';

export const TEMPORAL_NAME = 'temporal.test';

/** Writes ca, server and client, each as .crt and .key. */
function writeCertificates(folder) {
  const create = (name, options) => {
    const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
    const command = `req -x509 -days 2 -subj /CN=${name} ${key} -out ${name}.crt ${options}`;
    execFileSync('openssl', command.trim().split(' '), { cwd: folder, stdio: 'pipe' });
  };
  const signed = '-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE';
  create('ca', '');
  create('server', `${signed} -addext subjectAltName=DNS:${TEMPORAL_NAME}`);
  create('client', signed);
}

/** Forwards a port that pods can reach to a loopback port. */
async function publish(createServer, port) {
  const server = createServer((socket) => pipeline(socket, net.connect(port, '127.0.0.1'), socket, () => undefined));
  await once(server.listen(0, cluster.host).unref(), 'listening');
  return `${cluster.host}:${server.address().port}`;
}

/** Starts the servers that an operator provides: PostgreSQL, S3, and Temporal behind mutual TLS. */
export async function startExternalServers(folder) {
  writeCertificates(folder);
  const [ca, cert, key] = ['ca.crt', 'server.crt', 'server.key'].map((name) => readFileSync(join(folder, name)));
  const mutualTls = (serve) => tls.createServer({ ca, cert, key, requestCert: true, ALPNProtocols: ['h2'] }, serve);
  const { postgres, s3, temporal, stop } = await startServers({ host: cluster.host });
  const createDatabase = async () => {
    const database = new URL(await postgres.createDatabase());
    database.host = await publish(net.createServer, Number(database.port));
    return database.href;
  };
  return {
    s3,
    stop,
    createDatabase,
    createTemporalNamespace: () => temporal.createNamespace(),
    databaseUrl: await createDatabase(),
    temporalAddress: await publish(mutualTls, Number(temporal.address.split(':')[1])),
    temporalNamespace: await temporal.createNamespace(),
  };
}
