import type { FastifyInstance } from 'fastify';

const LINGER_MS = 30_000;

/**
 * Closing a connection with unread bytes resets it, and a client that is still sending then loses the answer. So an
 * answer that comes before the end of the body closes only our side, and the rest is discarded for a while.
 */
export function lingerAfterEarlyAnswers(app: FastifyInstance): void {
  app.addHook('onSend', async ({ raw }) => {
    if (raw.complete) return;
    const { socket } = raw;
    // Node's server calls this after a connection's last answer.
    socket.destroySoon = (): void => {
      const overdue = setTimeout(() => socket.destroy(), LINGER_MS).unref();
      socket.once('close', () => clearTimeout(overdue)).end();
      raw.resume();
    };
  });
}
