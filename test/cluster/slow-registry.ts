import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { sha256 } from '../../src/lib/hashing.js';

const blob = (type, bytes) => ({
  bytes,
  descriptor: { mediaType: `application/vnd.oci.image.${type}`, digest: `sha256:${sha256(bytes)}`, size: bytes.length },
});
const jsonBlob = (type, value) => blob(`${type}.v1+json`, Buffer.from(JSON.stringify(value)));

/** Serves an image that holds only /busybox. It answers 503 until `recover`, and then holds a pull until `finishPull`. */
export async function startSlowRegistry() {
  const layer = blob('layer.v1.tar', execFileSync('tar', ['-cC', '/bin', 'busybox'], { maxBuffer: 2 ** 24 }));
  const config = jsonBlob('config', {
    architecture: process.arch === 'x64' ? 'amd64' : process.arch,
    os: 'linux',
    // A node that has this image from an earlier run would not download it.
    config: { Labels: { run: randomUUID() } },
    rootfs: { type: 'layers', diff_ids: [layer.descriptor.digest] },
  });
  const manifest = jsonBlob('manifest', { schemaVersion: 2, config: config.descriptor, layers: [layer.descriptor] });

  let finishPull;
  let isBusy = true;
  const mayFinish = new Promise((resolve) => (finishPull = resolve));
  const server = createServer(({ url }, response) => {
    if (isBusy) return void response.writeHead(503).end();
    const found = [layer, config].find(({ descriptor }) => url.endsWith(descriptor.digest)) ?? manifest;
    const { mediaType, digest, size } = found.descriptor;
    response.writeHead(200, { 'content-type': mediaType, 'content-length': size, 'docker-content-digest': digest });
    response.flushHeaders();
    void Promise.resolve(found === config && mayFinish).then(() => response.end(found.bytes));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    image: `127.0.0.1:${server.address().port}/slow:${randomUUID()}`,
    recover: () => void (isBusy = false),
    finishPull,
    stop: () => server.close().closeAllConnections(),
  };
}
