import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A round-robin TCP balancer that skips ports which refuse a connection, like a Kubernetes Service. */
export async function startBalancer(host) {
  const ports = [];
  const sockets = new Set();
  let turn = 0;

  const track = (socket) => {
    sockets.add(socket);
    return socket.on('error', () => undefined).on('close', () => sockets.delete(socket));
  };
  async function pass(client) {
    const first = turn++;
    for (const offset of ports.keys()) {
      const replica = track(connect(ports[(first + offset) % ports.length], host));
      if (!(await once(replica, 'connect').catch(() => false))) continue;
      client.pipe(replica).pipe(client);
      client.on('close', () => replica.destroy());
      replica.on('close', () => client.destroySoon());
      return;
    }
    client.destroy();
  }

  const server = createServer((client) => void pass(track(client))).listen(0, host);
  await once(server, 'listening');
  return {
    url: `http://${host}:${server.address().port}`,
    ports,
    stop() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
