/** An agent that prints its token and waits, for tasks that Longhaul submits by itself. */
export const PUPPET_AGENT = { command: ['sh', '-c', 'echo "token=$CALLBACK_TOKEN."; exec sleep 600'] };

/** Speaks the protocol for a task of that agent. */
export async function takeOver(longhaul, id) {
  const [, token] = await longhaul.untilLog(id, /token=(\w+)\./);
  async function post(path, body) {
    const { status, text } = await longhaul.http('POST', `/api/v1/tasks/${id}/${path}`, body, { token });
    if (status !== 200) throw new Error(`${path}: ${status} ${text}`);
  }
  let offset = 0;
  return {
    id,
    brief: (await longhaul.http('GET', `/api/v1/tasks/${id}/brief`)).body,
    async tell(...events) {
      await post('agent/events', { offset, events });
      offset += events.length;
    },
    async end(callback = { status: 'completed' }, result = undefined) {
      if (result) await post('result', result);
      await post('callback', callback);
    },
  };
}
